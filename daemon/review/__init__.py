"""A person's corrections, and working out again what they change."""
