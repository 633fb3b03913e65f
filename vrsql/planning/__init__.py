"""What comes before a test: its size, its assignment, and proof of its method."""
