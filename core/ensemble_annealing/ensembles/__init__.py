"""Families of ensembles: ln q(E) along a path from start to end."""
