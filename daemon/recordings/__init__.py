"""Audio files: their samples, what their recorders noted in them, and their places in time."""
