"""Checking and improving a run by tempering along its own path. Start with `algorithm`."""
