"""Checks a station or a bundle against its seals."""
