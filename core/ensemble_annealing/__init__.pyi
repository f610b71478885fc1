# The public names. `__init__.py` reads this list, and imports each on first use.

from . import analysis, typing
from .critical.point import CriticalPoint, critical_point
from .density import DensityOfStates
from .diagram.diagram import PhaseDiagram
from .ensembles.canonical import Canonical
from .ensembles.ensemble import Ensemble
from .ensembles.fermi import Fermi
from .ensembles.microcanonical import Microcanonical
from .ensembles.step import Step
from .ensembles.tsallis import Tsallis
from .ensembles.weight import Weight
from .formats.energies import read_energies
from .formats.exchange import is_exchange_file
from .formats.text import unpacking_limit
from .interrupts import interruptible, uninterrupted
from .loading import NotBegun, load
from .methods.annealing.annealer import Annealer, anneal
from .methods.annealing.events import Event
from .methods.background import BackgroundRun
from .methods.diagram.mapper import MapStep, PhaseMapper, phase_diagram
from .methods.merging import merge
from .methods.nested.sampler import NestedSampler, nested_sampling
from .methods.refinement.outcome import Round
from .methods.refining import Refinement, refine
from .methods.resuming import resume
from .methods.tempering.parallel import Tempering, parallel_tempering
from .methods.transition.search import TransitionSearch, TransitionStep, find_transition
from .models.continuous.oscillator import Oscillator
from .models.continuous.potential import Posterior, Potential
from .models.continuous.schwefel import Schwefel
from .models.kernel import Chains, Kernel, TuningInput, Walkers
from .models.model import Effort, Model
from .models.protein.model import GoProtein
from .models.spins.bonds import Bond
from .models.spins.ising import Ising
from .models.spins.lattice import Lattice
from .models.spins.magnet import Magnet
from .models.spins.ordering import Ordering
from .models.spins.potts import Potts
from .models.spins.spin_glass import SpinGlass
from .reservations import Reservation
from .run import Run, TemperingRun, WeightedSamples
from .scales import Scales
from .schedules.classic import (
    compare_schedules,
    geometric_schedule,
    linear_schedule,
    logarithmic_schedule,
    salamon_schedule,
)
from .schedules.ladder import ladder, swap_rates
from .schedules.length import fisher_metric, geodesic, thermodynamic_length
from .schedules.modes import modes
from .schedules.plan import plan
from .time_series import analyze_energies, reweight
from .trust import (
    AnnealingWarning,
    CheckpointWarning,
    Doubt,
    EquilibrationWarning,
    ExtrapolationWarning,
    FewStatesWarning,
    InputWarning,
    MissedWeightWarning,
    OrderWarning,
    OverlapWarning,
    TwoPhasesWarning,
    UnfinishedWarning,
)

__all__ = [
    "Annealer",
    "AnnealingWarning",
    "BackgroundRun",
    "Bond",
    "Canonical",
    "Chains",
    "CheckpointWarning",
    "CriticalPoint",
    "DensityOfStates",
    "Doubt",
    "Effort",
    "Ensemble",
    "EquilibrationWarning",
    "Event",
    "ExtrapolationWarning",
    "Fermi",
    "FewStatesWarning",
    "GoProtein",
    "InputWarning",
    "Ising",
    "Kernel",
    "Lattice",
    "Magnet",
    "MapStep",
    "Microcanonical",
    "MissedWeightWarning",
    "Model",
    "NestedSampler",
    "NotBegun",
    "OrderWarning",
    "Ordering",
    "Oscillator",
    "OverlapWarning",
    "PhaseDiagram",
    "PhaseMapper",
    "Posterior",
    "Potential",
    "Potts",
    "Refinement",
    "Reservation",
    "Round",
    "Run",
    "Scales",
    "Schwefel",
    "SpinGlass",
    "Step",
    "Tempering",
    "TemperingRun",
    "TransitionSearch",
    "TransitionStep",
    "Tsallis",
    "TuningInput",
    "TwoPhasesWarning",
    "UnfinishedWarning",
    "Walkers",
    "Weight",
    "WeightedSamples",
    "analysis",
    "analyze_energies",
    "anneal",
    "compare_schedules",
    "critical_point",
    "find_transition",
    "fisher_metric",
    "geodesic",
    "geometric_schedule",
    "interruptible",
    "is_exchange_file",
    "ladder",
    "linear_schedule",
    "load",
    "logarithmic_schedule",
    "merge",
    "modes",
    "nested_sampling",
    "parallel_tempering",
    "phase_diagram",
    "plan",
    "read_energies",
    "refine",
    "resume",
    "reweight",
    "salamon_schedule",
    "swap_rates",
    "thermodynamic_length",
    "typing",
    "uninterrupted",
    "unpacking_limit",
]
