"""What the commands and the demo draw on a terminal."""
