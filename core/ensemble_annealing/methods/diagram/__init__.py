"""Annealing in two controls. Start reading at `cooling.py`."""
