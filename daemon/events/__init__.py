"""Finds sounds in a stream of records, and labels them."""
