"""Where sound and levels come from."""
