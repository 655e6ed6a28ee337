"""What a station's page and a fleet's page share: the server, the login, the layout and the charts."""
