"""Topologies and requests as files hold them, and generated ones."""
