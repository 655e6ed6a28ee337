"""Tells people by e-mail, ntfy, webhook and the rest. It needs only messages and a folder, not a station."""
