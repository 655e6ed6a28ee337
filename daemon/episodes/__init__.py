"""Exceedances and suspicions, grouped by when the sound itself happened."""
