"""Markov chain moves that leave an ensemble invariant."""
