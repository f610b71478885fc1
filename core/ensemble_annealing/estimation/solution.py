"""What an estimator returns."""

from dataclasses import dataclass

from ..arrays import Floats, Integers


@dataclass(frozen=True)
class Solution:
    """ln g with Σ g = 1; `fluctuations` and `rows` are as in `DensityOfStates`."""

    log_g: Floats
    log_c: Floats  # ln Σ g q_k for each ensemble
    fluctuations: Floats
    rows: Integers
    converged: bool
