# The public names. `__init__.py` reads this list, and imports each on first use.

from .annealing.anneal import anneal
from .annealing.annealer import Annealer
from .annealing.events import Event
from .background import BackgroundRun
from .density import DensityOfStates
from .ensembles.canonical import Canonical
from .ensembles.fermi import Fermi
from .ensembles.microcanonical import Microcanonical
from .ensembles.step import Step
from .ensembles.tsallis import Tsallis
from .files.energies import read_energies
from .models.ising import Ising
from .models.model import Effort, Model
from .models.oscillator import Oscillator
from .models.potential import Posterior, Potential
from .models.potts import Potts
from .models.schwefel import Schwefel
from .models.spin_glass import SpinGlass
from .nested.sampler import nested_sampling
from .outside import analyze_energies, reweight
from .protein import GoProtein
from .results.merging import merge
from .results.run import Run
from .scales import Scales
from .schedules.classic import (
    compare_schedules,
    geometric_schedule,
    linear_schedule,
    logarithmic_schedule,
    salamon_schedule,
)
from .schedules.geodesic import fisher_metric, geodesic
from .schedules.length import thermodynamic_length
from .schedules.modes import modes
from .schedules.plan import plan
from .storage.files import load
from .storage.resuming import resume
from .tempering.ladder import ladder, swap_rates
from .tempering.parallel import Tempering, TemperingRun, parallel_tempering
from .trust import AnnealingWarning

__all__ = [
    "Annealer",
    "AnnealingWarning",
    "BackgroundRun",
    "Canonical",
    "DensityOfStates",
    "Effort",
    "Event",
    "Fermi",
    "GoProtein",
    "Ising",
    "Microcanonical",
    "Model",
    "Oscillator",
    "Posterior",
    "Potential",
    "Potts",
    "Run",
    "Scales",
    "Schwefel",
    "SpinGlass",
    "Step",
    "Tempering",
    "TemperingRun",
    "Tsallis",
    "analyze_energies",
    "anneal",
    "compare_schedules",
    "fisher_metric",
    "geodesic",
    "geometric_schedule",
    "ladder",
    "linear_schedule",
    "load",
    "logarithmic_schedule",
    "merge",
    "modes",
    "nested_sampling",
    "parallel_tempering",
    "plan",
    "read_energies",
    "resume",
    "reweight",
    "salamon_schedule",
    "swap_rates",
    "thermodynamic_length",
]
