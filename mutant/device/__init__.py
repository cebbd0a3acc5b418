"""Routers and networks: plan, apply, roll back and sample."""
