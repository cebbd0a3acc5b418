"""What differs between router operating systems."""
