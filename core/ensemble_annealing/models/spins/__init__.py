"""Spins on lattices and graphs: `terms` is their energy, `moves` and `fast` change them, and
`driver` runs the chains. The models themselves only say what they are.
"""
