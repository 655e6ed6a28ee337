"""From records and events to verdicts. It touches no file, clock, socket or terminal."""
