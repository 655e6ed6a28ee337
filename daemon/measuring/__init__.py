"""From one record a second to intervals, days and events."""
