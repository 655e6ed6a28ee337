"""The station's history and outbox, in SQLite."""
