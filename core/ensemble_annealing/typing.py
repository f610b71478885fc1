"""Names for the types in the signatures of `Model`, `Ensemble` and `Kernel`."""

from .arrays import Floats, Integers, State, States
from .ensembles.ensemble import Control

__all__ = ["Control", "Floats", "Integers", "State", "States"]
