"""Synthetic sounds. Each family is a function from a random generator to samples at `RATE`."""
