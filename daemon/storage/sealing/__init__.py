"""Seals: a signed chain of hashes over all that is stored. docs/evidence.md gives the format."""
