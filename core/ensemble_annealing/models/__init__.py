"""Systems: their states, energies, reference measures and exact answers."""
