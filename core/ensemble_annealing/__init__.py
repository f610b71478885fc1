"""Ensemble annealing."""
