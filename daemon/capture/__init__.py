"""Live sound, from PortAudio to whole seconds."""
