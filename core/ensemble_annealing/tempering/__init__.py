"""Parallel tempering: its ladders, and running them."""
