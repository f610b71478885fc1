"""The transition of an infinite lattice, from runs on several finite ones. Start with `point`."""
