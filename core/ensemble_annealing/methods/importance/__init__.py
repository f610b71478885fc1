"""Annealing by importance sampling, for an evidence in few calls. Start with `algorithm`."""
