"""Runs as plain datasets, and back. A file holds numbers and text, and never any code."""
