"""Reading and checking the files that technicians type."""
