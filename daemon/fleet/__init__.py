"""Many stations' messages in one database."""
