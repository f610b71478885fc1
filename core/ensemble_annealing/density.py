"""The density of states, and the thermodynamics that follows from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .arguments import finite_numbers, whole_number
from .arrays import Floats, Integers, log_sum, normalised
from .ensembles.weight import Weight
from .scales import Scales
from .trust import ExtrapolationWarning, warn


@dataclass(frozen=True, eq=False, repr=False)
class DensityOfStates:
    """g(E) as weights on ascending energies: levels of a discrete system, or else single samples.

    Every method takes one β or an array of them and answers in kind; k_B = 1.

    energies: in the model's unit, whose inverse is the unit of β.
    log_g: ln of the weight of each energy.
    scales: the model's `Scales`.
    fluctuations: (levels, replicates). Each column is one way in which ln g might differ if the
        run were repeated. Errors of everything else follow from them, correlations included.
        With no columns, the density is exact.
    beta_range: the β values that the samples support. Asking for others warns.
    rows: the row of `fluctuations` for each energy. A single sample's weight has no error of its
        own, so neighbouring samples of a continuous system share a row.
    """

    energies: Floats
    log_g: Floats
    fluctuations: Floats = field(default_factory=lambda: np.empty((0, 0)))
    beta_range: tuple[float, float] = (-math.inf, math.inf)
    scales: Scales = field(default_factory=Scales)
    rows: Integers = field(default_factory=lambda: np.empty(0, int))

    def __post_init__(self) -> None:
        energies = finite_numbers("energies", self.energies)
        log_g = finite_numbers("log_g", self.log_g)
        if energies.ndim != 1 or not energies.size or log_g.shape != energies.shape:
            raise ValueError("energies and log_g must be lists of the same length, at least 1")
        if (np.diff(energies) <= 0).any():
            raise ValueError("energies must ascend, with no repeats")
        rows = np.array(self.rows) if len(self.rows) else np.arange(len(energies))
        fluctuations = np.ascontiguousarray(self.fluctuations).view()  # so sums have one order
        if not fluctuations.size:
            fluctuations = np.empty((rows[-1] + 1, 0))
        if rows.shape != energies.shape or fluctuations.shape[:-1] != (rows[-1] + 1,):
            raise ValueError("fluctuations must have a row for each energy")
        arrays = {"energies": energies, "log_g": log_g, "fluctuations": fluctuations, "rows": rows}
        for name, array in arrays.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    def __repr__(self) -> str:
        low, high = self.energies[[0, -1]]
        return f"DensityOfStates({len(self.energies):,} energies from {low:g} to {high:g})"

    @cached_property
    def log_g_error(self) -> Floats:
        """One standard error, as are all the errors here."""
        return standard_error(self.fluctuations)[self.rows]

    def distribution(self, ensemble: float | Weight) -> Floats:
        """p(E) on `energies`, at one β or under the weight of any ensemble."""
        if isinstance(ensemble, Weight):
            return normalised(self.log_g + ensemble(self.energies))
        return self._canonical(float(self.checked(ensemble)))

    def log_z(self, beta: Any) -> Any:
        """ln Z, where Z = Σ g(E) exp(−βE) is the partition function.

        beta: one β or an array of them, in inverse units of energy.
        """
        return self._each(beta, lambda b: log_sum(self.log_g - b * self.energies))

    def mean_energy(self, beta: Any) -> Any:
        """⟨E⟩ of the whole system.

        beta: one β or an array of them, in inverse units of energy.
        """
        return self._each(beta, lambda b: self._canonical(b) @ self.energies)

    def heat_capacity(self, beta: Any) -> Any:
        """C = β² Var E.

        It is that of the whole system, in units of k_B.
        beta: one β or an array of them, in inverse units of energy.
        """
        return self._average(beta, lambda b, p: (b * self._deviation(p)) ** 2)

    def entropy(self, beta: Any) -> Any:
        """S = ln Z + β ⟨E⟩.

        It is that of the whole system, in units of k_B.
        beta: one β or an array of them, in inverse units of energy.
        """
        return self._average(beta, lambda b, p: self.log_g - np.log(np.maximum(p, 1e-300)))

    def log_z_error(self, beta: Any) -> Any:
        """One standard error of `log_z`.

        beta: one β or an array of them, in inverse units of energy.
        """
        return self._error(beta, lambda b, p: p)

    def mean_energy_error(self, beta: Any) -> Any:
        """One standard error of `mean_energy`.

        beta: one β or an array of them, in inverse units of energy.
        """
        return self._error(beta, lambda b, p: p * self._deviation(p))

    def heat_capacity_error(self, beta: Any) -> Any:
        """One standard error of `heat_capacity`.

        beta: one β or an array of them, in inverse units of energy.
        """

        def sensitivity(b: float, p: Floats) -> Floats:
            square = (b * self._deviation(p)) ** 2
            return p * (square - p @ square)

        return self._error(beta, sensitivity)

    def entropy_error(self, beta: Any) -> Any:
        """One standard error of `entropy`.

        beta: one β or an array of them, in inverse units of energy.
        """
        return self._error(beta, lambda b, p: p * (1 + b * self._deviation(p)))

    def binned(self, bins: Any = 100) -> "DensityOfStates":
        """For display: g summed in bins, given by number or by edges, at each bin's mean energy."""
        if np.ndim(bins) == 0:
            bins = np.linspace(self.energies[0], self.energies[-1], whole_number("bins", bins) + 1)
        inner_edges = np.searchsorted(self.energies, finite_numbers("bins", bins)[1:-1])
        starts = np.unique(np.append(0, inner_edges[inner_edges < len(self.energies)]))
        log_g = np.logaddexp.reduceat(self.log_g, starts)
        sizes = np.diff(starts, append=len(self.energies))
        share = np.exp(self.log_g - np.repeat(log_g, sizes))
        lowest = self.energies[starts]
        energies = lowest + np.add.reduceat(share * (self.energies - lowest.repeat(sizes)), starts)
        shares = sparse.csr_array((share, self.rows, np.append(starts, len(share))))
        fluctuations = shares @ self.fluctuations
        return DensityOfStates(energies, log_g, fluctuations, self.beta_range, self.scales)

    def coarse(self, most: int = 4000) -> "DensityOfStates":
        """For quick scans over β: runs of neighbouring samples merged, discrete levels kept.

        most: about how many energies to keep.
        """
        count = len(self.energies)
        if count <= 2 * most or self.scales.gap:
            return self
        # Bins must be narrow where samples crowd, and also in the tails and valleys where they
        # are sparse, or ln Z and C come out biased there. So each gets an equal stretch of a
        # ruler that runs by rank, by energy, and by the logarithm of the rank from either end.
        ranks = np.arange(1, count + 1)
        tails = np.log(ranks / ranks[::-1]) / np.log(count)
        heights = (self.energies - self.energies[0]) / np.ptp(self.energies)
        ruler = ranks / count + heights + tails / 4
        marks = np.linspace(ruler[0], ruler[-1], most + most // 4)
        return self.binned(np.interp(marks, ruler, self.energies))

    def fluctuation_of(self, sensitivity: Floats) -> Floats:
        """The replicates of any quantity, from its derivative with respect to each ln g.

        sensitivity: those derivatives, one for each of `energies`.
        """
        by_row = np.bincount(self.rows, sensitivity)
        matter = np.abs(by_row) >= 1e-12 * np.abs(by_row).max()
        return by_row[matter] @ self.fluctuations[matter]

    def checked(self, beta: Any) -> Floats:
        """β as an array, with a warning if it lies where the samples do not reach.

        beta: one β or an array of them, in inverse units of energy.
        """
        betas = finite_numbers("beta", beta)
        low, high = self.beta_range
        outside = betas[(betas < low - 1e-9 * abs(low)) | (betas > high + 1e-9 * abs(high))]
        if outside.size:
            finding = (
                f"β = {outside[0]:.4g} lies outside the sampled range, {low:.4g} to {high:.4g}, so "
                "the result and its error are extrapolations."
            )
            warn(ExtrapolationWarning.doubt(finding, "Anneal as far as that β."))
        return betas

    def _canonical(self, beta: float) -> Floats:
        return normalised(self.log_g - beta * self.energies)

    def _deviation(self, p: Floats) -> Floats:
        return self.energies - p @ self.energies

    def _each(self, beta: Any, quantity: Callable[[float], Any]) -> Any:
        betas = self.checked(beta)
        values = np.array([quantity(b) for b in betas.flat], float).reshape(betas.shape)
        return values if betas.ndim else float(values)

    def _average(self, beta: Any, values: Callable[[float, Floats], Floats]) -> Any:
        return self._each(beta, lambda b: (p := self._canonical(b)) @ values(b, p))

    def _error(self, beta: Any, sensitivity: Callable[[float, Floats], Floats]) -> Any:
        def error(b: float) -> Floats:
            return standard_error(self.fluctuation_of(sensitivity(b, self._canonical(b))))

        return self._each(beta, error)


def equally_filled(energies: Floats, bins: int) -> Floats:
    """The edges of bins that hold equally many of these ascending energies."""
    return energies[np.linspace(0, len(energies) - 1, bins + 1).astype(int)]


def standard_error(fluctuations: Floats) -> Floats:
    """The root mean square over replicates, which lie along the last axis."""
    squares = np.einsum("...i,...i->...", fluctuations, fluctuations, dtype=float)
    return np.sqrt(squares / max(fluctuations.shape[-1], 1))
