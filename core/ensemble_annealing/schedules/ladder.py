"""Swap rates and ladders for parallel tempering, from a density of states."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from ..arguments import number_between, number_pair, whole_number
from ..arrays import Floats, log_sum, normalised
from ..checks.annealing import has_two_phases
from ..density import DensityOfStates
from ..ensembles.canonical import Canonical
from ..trust import Doubt, TwoPhasesWarning, warn
from . import overlap
from .length import mileposts

MOST_REPLICAS = 5000
_distance = overlap.OVERLAPS["swap_rate"].distance


def swap_rates(dos: DensityOfStates, betas: Any) -> Floats:
    """The predicted rate of exchange between each β and the next: one fewer than there are β.

    dos: a density of states, such as `run.dos`.
    betas: the ladder, in inverse units of energy.
    """
    betas = dos.checked(betas)
    if betas.ndim != 1:
        raise ValueError(f"betas must be a list of numbers, not of shape {betas.shape}")
    return _rates(dos.coarse(), betas)


def ladder(
    dos: DensityOfStates,
    beta: Any = None,
    *,
    swap_rate: float | None = None,
    replicas: int | None = None,
    as_temperatures: bool = False,
    boltzmann: float = 1.0,
) -> Floats:
    """Ascending β values from one end of `beta` to the other, with equal predicted swap rates.

    dos: a density of states, such as `run.dos`. β is in the inverse of its unit of energy.
    boltzmann: k_B, in that unit for each kelvin.
    beta: the two ends; by default the range that was sampled.
    swap_rate, replicas: give one. A whole number of replicas meets a rate only roughly, and the
        number that comes closest is taken.
    as_temperatures: return 1 / (boltzmann × β) instead, in the same order.

    Warns if a first-order transition will stall the ladder however even its rates are.
    """
    if (swap_rate is None) == (replicas is None):
        raise ValueError("give either swap_rate or replicas, and not both")
    ends = np.sort(dos.checked(_ends(dos) if beta is None else number_pair("beta", beta)))
    boltzmann = number_between("boltzmann", boltzmann)
    if as_temperatures and ends[0] <= 0:
        raise ValueError(f"beta must be above 0 to have a temperature, not {ends[0]:g}")
    dos = dos.coarse()
    posts, lengths = mileposts(dos, Canonical(), ends[:, None])
    ruler = _Ruler(dos, posts[:, 0], lengths)
    if replicas is None:
        betas = ruler.for_rate(number_between("swap_rate", swap_rate, 0, 1))
    else:
        betas = ruler.evenly(whole_number("replicas", replicas, 2, MOST_REPLICAS))
    if message := bottleneck(dos, posts[:, 0]):
        warn(message)
    return 1 / (boltzmann * betas) if as_temperatures else betas


def bottleneck(dos: DensityOfStates, betas: Floats) -> Doubt | None:
    """A warning, if two phases coexist at any of these β.

    dos: a density of states, such as `run.dos`.
    betas: in inverse units of energy.
    """
    energies, gap = dos.energies, dos.scales.gap
    split = [
        b for b in betas if has_two_phases(energies, normalised(dos.log_g - b * energies), gap, b)
    ]
    if not split:
        return None
    return TwoPhasesWarning.doubt(
        f"Two phases coexist near β = {np.median(split):.5g}, a first-order transition. Swap rates "
        "there look even, but replicas rarely change phase, so the ladder will stall.",
        "Anneal in the microcanonical ensemble instead, or count round trips before you trust the "
        "result.",
        ensemble="Microcanonical",
    )


class _Ruler:
    """Thermodynamic length against β. Equal lengths give nearly equal rates, and a good start."""

    def __init__(self, dos: DensityOfStates, betas: Floats, lengths: Floats) -> None:
        self.dos, self.betas = dos, betas
        # The slight slope keeps the β values apart where a frozen system has no length left.
        self.lengths = lengths + 1e-9 * (betas - betas[0]) / (betas[-1] - betas[0])

    def for_rate(self, rate: float) -> Floats:
        count = math.ceil(self.lengths[-1] / _distance(rate)) + 1
        if count > MOST_REPLICAS:
            raise ValueError(f"swap_rate = {rate:g} needs over {MOST_REPLICAS:,} replicas")
        tried: dict[int, tuple[float, Floats]] = {}
        while count not in tried:  # walk until the rate has been bracketed
            betas = self.evenly(count)
            surplus = _rates(self.dos, betas).mean() - rate
            tried[count] = abs(surplus), betas
            count = max(count - 1, 2) if surplus > 0 else count + 1
        return min(tried.values(), key=lambda entry: entry[0])[1]

    def evenly(self, count: int) -> Floats:
        marks = np.linspace(0, self.lengths[-1], count)
        for _ in range(100):
            betas = np.interp(marks, self.lengths, self.betas)
            rates = _rates(self.dos, betas)
            if np.ptp(rates) < 1e-5:
                break
            reached = np.cumsum([0.0, *(min(_distance(rate), 50) + 1e-9 for rate in rates)])
            marks = np.interp(np.linspace(0, reached[-1], count), reached, marks)
        return betas


def _ends(dos: DensityOfStates) -> tuple[float, float]:
    low, high = dos.beta_range
    return low if low > -math.inf else 0.0, high if high < math.inf else dos.scales.beta


def _rates(dos: DensityOfStates, betas: Floats) -> Floats:
    weighted = (dos.log_g - beta * dos.energies for beta in betas)
    distributions = (log_p - log_sum(log_p) for log_p in weighted)
    return np.array([overlap.swap_rate(*pair) for pair in pairwise(distributions)])
