"""Trains the model that labels events. None of this is in the wheel."""
