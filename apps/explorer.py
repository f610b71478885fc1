"""Serve this with `panel serve apps/explorer.py`."""

from ensemble_annealing_explorer import Explorer
from ensemble_annealing_explorer.server import dedicate

dedicate()
Explorer().servable()
