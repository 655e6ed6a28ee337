"""The noisepost application. Its public surface is the command line, the site file and the messages."""

__version__ = "0.1.0"
