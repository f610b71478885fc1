"""Ensemble annealing (Habeck, arXiv:1504.00053): a system's density of states from one run."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
