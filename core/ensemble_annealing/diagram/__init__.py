"""A phase diagram: its quantities, its boundaries and its file."""
