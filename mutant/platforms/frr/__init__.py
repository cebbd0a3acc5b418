"""FRRouting on Linux."""
