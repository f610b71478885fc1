"""Serve this with `panel serve apps/explorer.py`."""

from ensemble_annealing_explorer import Explorer

Explorer().servable()
