"""The loop that resizes and reroutes tunnels."""
