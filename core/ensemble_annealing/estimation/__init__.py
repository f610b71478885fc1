"""From sampled energies to a density of states and its errors."""
