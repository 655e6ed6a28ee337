"""The status page: a read-only web server, apart from the station."""
