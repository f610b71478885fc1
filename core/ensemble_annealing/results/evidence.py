"""What a method hands over to be made into a `Run`."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..arrays import Floats, Integers, States
from ..density import DensityOfStates
from ..ensembles.ensemble import Ensemble
from ..sampling.reference import FiniteShare
from ..sampling.stage import Stage


@dataclass(frozen=True)
class Evidence:
    """Everything that a method has sampled. The first stage holds the reference draws."""

    stages: Sequence[Stage]
    ensemble: Ensemble
    guess: DensityOfStates  # on every energy recorded
    multipliers: Floats  # (blocks, replicates)
    archive: tuple[Integers, States]
    share: FiniteShare
