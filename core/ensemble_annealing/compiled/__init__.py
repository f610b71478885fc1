"""Support for numba: vectors, random streams, weights, trajectories and the cache."""
