"""Traffic over time: read from files, written to them, and generated."""
