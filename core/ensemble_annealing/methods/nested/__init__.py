"""Nested sampling, the special case that inspired ensemble annealing."""
