"""The path algorithms. They do no I/O and read no clock."""
