"""Reports and exports of what was stored."""
