"""Speed, memory and disk use. Each module has a `run` that gives its figures by name."""
