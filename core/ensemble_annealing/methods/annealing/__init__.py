"""The annealing algorithm itself. Start with `annealer`."""
