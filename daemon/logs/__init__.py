"""Level logs of other meters and noisepost's own exports as records, and weather tables as observations."""
