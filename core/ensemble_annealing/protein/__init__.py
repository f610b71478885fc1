"""The Gō model of a protein: structures, ideal geometry, energy and sampler."""

from .model import GoProtein

__all__ = ["GoProtein"]
