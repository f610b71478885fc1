"""Swap rates and ladders for parallel tempering, from a density of states."""

from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Floats, log_sum
from ..density import DensityOfStates
from ..schedules.overlap import swap_rate


def swap_rates(dos: DensityOfStates, betas: Any) -> Floats:
    """The predicted rate of exchange between each β and the next: one fewer than there are β."""
    betas = dos.checked(betas)
    if betas.ndim != 1:
        raise ValueError(f"betas must be a list of numbers, not of shape {betas.shape}")
    distributions = (_log_p(dos, beta) for beta in betas)
    return np.array([swap_rate(*pair) for pair in pairwise(distributions)])


def _log_p(dos: DensityOfStates, beta: float) -> Floats:
    log_p = dos.log_g - beta * dos.energies
    return log_p - log_sum(log_p)
