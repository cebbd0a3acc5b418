"""Example inventories."""
