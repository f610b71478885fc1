"""Ensemble annealing (Habeck, arXiv:1504.00053): a system's density of states from one run."""

from .anneal import anneal
from .annealer import Annealer
from .background import BackgroundRun
from .density import DensityOfStates
from .ensembles.canonical import Canonical
from .ensembles.fermi import Fermi
from .ensembles.microcanonical import Microcanonical
from .ensembles.step import Step
from .ensembles.tsallis import Tsallis
from .events import Event
from .models.ising import Ising
from .run import Run
from .schedules.plan import plan
from .tempering.ladder import swap_rates
from .trust import AnnealingWarning

__all__ = [
    "Annealer",
    "AnnealingWarning",
    "BackgroundRun",
    "Canonical",
    "DensityOfStates",
    "Event",
    "Fermi",
    "Ising",
    "Microcanonical",
    "Run",
    "Step",
    "Tsallis",
    "anneal",
    "plan",
    "swap_rates",
]
