"""Publishing, and listening to the weather."""
