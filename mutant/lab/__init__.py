"""Lab routers on this machine."""
