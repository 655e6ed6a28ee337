"""Limits on levels that are data alone: property-line ordinances and the limits of a site file."""
