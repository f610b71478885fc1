"""Annealing, tempering and nested sampling, each as a step over one explicit state."""
