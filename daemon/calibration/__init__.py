"""What a sample is worth in pascals, and how that is known."""
