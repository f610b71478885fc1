"""The transition of an infinite lattice, from runs on several finite ones.

At the critical β, Binder's cumulant U tends to one value U* as the side L grows, so the curves of
different sizes cross near it. We solve U_L(β) = U* + a/L + b/L² for β. The last two terms make the
crossings drift with size. A few sizes cannot fix them, so they are taken as random, of the size
that they have in known models, and what stays unknown about them is part of the error.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Floats
from .density import standard_error
from .models.model import Model, count_sites
from .models.spins.magnet import Magnet
from .models.spins.potts import Potts
from .models.spins.square import SquareSpins
from .run import Run
from .trust import EquilibrationWarning, warn

DRIFT = (1.0, 3.0)  # the typical sizes of a and b, as multiples of 2/3 − U*
NARROWEST = 0.04  # the least that is taken for 2/3 − U*
OPEN_DRIFT = 2.0  # so many times as large where the lattice has a surface
CLEAR = 3.5  # standard errors between two curves, on either side of their crossing
POINTS = 60


@dataclass(frozen=True)
class CriticalPoint:
    """What `critical_point` returns. An error is one standard error, with the drift included.

    beta, beta_error: in inverse units of energy.
    temperature_error: in the unit of `temperature`.
    temperature: 1 / (k_B β), in kelvin for a model with a unit.
    binder: U*, the cumulant at the transition.
    sites: of each run, ascending.
    warnings: reasons to distrust the result.
    """

    beta: float
    beta_error: float
    temperature: float
    temperature_error: float
    binder: float
    sites: tuple[int, ...]
    warnings: tuple[str, ...] = ()
    _kelvin: bool = False

    def __repr__(self) -> str:
        summary = (
            f"Critical point at β = {_rounded(self.beta, self.beta_error)}, T = "
            f"{_rounded(self.temperature, self.temperature_error)}{' K' * self._kelvin}, from "
            f"{', '.join(map(str, self.sites))} sites"
        )
        return "\n".join([summary, *(f"Warning: {message}" for message in self.warnings)])


def critical_point(runs: Iterable[Run]) -> CriticalPoint:
    """Where the Binder cumulants of several sizes cross, with an error that allows for drift.

    runs: of one model on two or more lattices of one shape, best three or more, whose sides span
        a factor of two. Each must reach from above the transition to below it.

    Raises a `ValueError` that says so if there is no crossing.
    """
    runs, lengths, periodic = _by_size(runs)
    if _aligned_by_field(runs[0].model):
        raise ValueError(
            "there is no crossing that marks a transition: a field magnetises a ferromagnet at "
            "every temperature. Use field=0 for its Curie temperature."
        )
    low, high = _bracket(runs)
    drift = np.array(DRIFT) * (1.0 if periodic else OPEN_DRIFT)
    beta, error, binder, misfit = _fit(runs, lengths, drift, low, high)

    sites = tuple(run._order.sites for run in runs)
    # At a transition χ grows about as n^(2/3), or faster. Where curves cross for another reason,
    # it does not.
    small, large = (run._order.susceptibility(beta)[0] for run in (runs[0], runs[-1]))
    if not large > small * (sites[-1] / sites[0]) ** 0.4:
        raise _no_crossing(runs, "at which the susceptibility grows with size")
    doubts = [
        EquilibrationWarning.doubt(
            f"The run on {count:,} sites has a warning, and so the critical point may be off.",
            f"It reads: {run.warnings[0]}",
        )
        for run, count in zip(runs, sites, strict=True)
        if run.warnings
    ]
    if misfit > 3:
        finding = "The curves of the Binder cumulant do not cross near one point."
        doubts.append(EquilibrationWarning.doubt(finding, "Use larger lattices or more sweeps."))
    if error > 0.1 * beta:
        finding = "The curves of the Binder cumulant hardly cross, so there may be no transition."
        doubts.append(EquilibrationWarning.doubt(finding, "Use more and larger lattices."))
    if _turns_freely_in_a_plane(runs[0].model):
        finding = (
            "In two dimensions, spins that can turn freely have no long-range order. A "
            "Kosterlitz–Thouless transition drifts with size by more than the stated error."
        )
        doubts.append(EquilibrationWarning.doubt(finding))
    for doubt in doubts:
        warn(doubt)
    boltzmann, error = runs[0].model.boltzmann, error * max(misfit, 1.0)
    temperature = 1 / (boltzmann * beta)
    estimates = beta, error, temperature, temperature * error / beta, binder
    return CriticalPoint(*estimates, sites, tuple(doubts), boltzmann != 1)


def _by_size(given: Iterable[Run]) -> tuple[list[Run], Floats, bool]:
    """The runs by ascending size, the side L of each, and whether they are periodic."""
    runs = list(given) if isinstance(given, Iterable) else [given]
    if len(runs) < 2 or not all(isinstance(run, Run) for run in runs):
        raise ValueError("runs must be a list of two or more runs, of one model at several sizes")
    runs.sort(key=lambda run: run._order.sites)
    sites = np.array([run._order.sites for run in runs])
    if len(repeated := sites[1:][np.diff(sites) == 0]):
        raise ValueError(f"two runs have {repeated[0]:,} sites: make them one with merge(runs)")
    systems, sides, periodic = zip(*(_outline(run) for run in runs), strict=True)
    for run, system in zip(runs, systems, strict=True):
        if system != systems[0]:
            raise ValueError(
                f"the runs must differ in size alone, but are of {runs[0].model} and {run.model}"
            )
    # An axis that does not grow, as across a film, belongs to the cell.
    grows = (np.array(sides) != sides[0]).any(axis=0)
    growth = (np.array(sides) / sides[0])[:, grows]
    if np.ptp(growth, axis=1).max() > 0.05 * growth.max():
        raise ValueError(
            f"the lattices must have one shape, since U* depends on it, but their sizes are {sides}"
        )
    cell = sites[0] / np.prod(sides[0])
    lengths = (cell * np.array(sides)[:, grows].prod(axis=1)) ** (1 / grows.sum())
    return runs, lengths, all(np.array(periodic[0])[grows])


def _outline(run: Run) -> tuple[Any, tuple[float, ...], tuple[bool, ...]]:
    """What must be the same at every size; the sides; and which of them are periodic."""
    model, lattice = run.model, getattr(run.model, "lattice", None)
    system: tuple[Any, ...]
    if isinstance(model, Magnet):
        shares = [round(count / model.sites, 1) for count in model.composition or ()]
        exchange = model.exchange if isinstance(model.exchange, tuple) else "matrix"
        system = (
            model.spin,
            exchange,
            model.field,
            model._hamiltonian.on_site_terms,
            shares,
            model.unit,
        )
    elif isinstance(model, Potts):
        system = (model.q,)
    else:
        system = (repr(model).partition("(")[0],)
    if isinstance(model, Magnet | Potts) and lattice is not None:
        crystal = lattice.cell.round(6).tolist(), len(lattice.basis), lattice.periodic
        return (system, crystal), lattice.size, lattice.periodic
    if isinstance(model, SquareSpins):
        return system, model.shape, (True, True)
    # Nothing tells the shape of a user's model. A cube allows for the most drift.
    return system, (count_sites(model, run.best_state) ** (1 / 3),) * 3, (True,) * 3


def _aligned_by_field(model: Model) -> bool:
    """A lattice gas, whose values are not symmetric about 0, has its transition in a field."""
    if not isinstance(model, Magnet) or model.ordering != "uniform" or not model.field:
        return False
    return isinstance(model.spin, str) or min(model.spin) == -max(model.spin)


def _turns_freely_in_a_plane(model: Model) -> bool:
    if not isinstance(model, Magnet) or model.lattice.dimension != 2 or model._hamiltonian.others:
        return False
    if model.spin == "xy":
        return not (model.anisotropy or model.field)
    return model.spin == "heisenberg" and model.anisotropy <= 0


def _bracket(runs: Sequence[Run]) -> tuple[float, float]:
    """Two β close together, between which the largest size overtakes the smallest."""
    low = max(0.0, *(run.dos.beta_range[0] for run in runs))
    high = min(run.dos.beta_range[1] for run in runs)
    if math.isinf(high):
        high = abs(runs[0].model.scales.beta)
    if not low < high:
        raise _no_crossing(runs, "to be seen: the runs have no range of positive β in common")

    def lead(beta: float) -> float:
        (small, first), (large, second) = runs[0]._order.binder(beta), runs[-1]._order.binder(beta)
        return (large - small) / math.hypot(standard_error(first), standard_error(second), 2e-4)

    # Refine the grid wherever the cumulant of the largest size changes fast.
    betas = np.linspace(low, high, POINTS // 2)
    for _ in range(12):
        steps = np.abs(np.diff([runs[-1]._order.binder(beta)[0] for beta in betas]))
        wide = np.argsort(-steps)[:8]
        betas = np.union1d(betas, ((betas[1:] + betas[:-1]) / 2)[wide[steps[wide] > 0.02]])
    leads = np.array([lead(beta) for beta in betas])
    below = np.flatnonzero(leads < -CLEAR)
    above = np.flatnonzero(leads > CLEAR)
    if not len(below) or not len(above := above[above > below[0]]):
        place = f"beyond their errors, from β = {low:.4g} to {high:.4g}"
        raise _no_crossing(runs, place)
    low, high = betas[below[below < above[0]][-1]], betas[above[0]]
    return float(low), float(high)


def _fit(
    runs: Sequence[Run], lengths: Floats, drift: Floats, low: float, high: float
) -> tuple[float, float, float, float]:
    """β, its error, U*, and the root mean square misfit, by generalised least squares."""
    first, last = runs[0]._order, runs[-1]._order
    step = (high - low) / 8
    for _ in range(10):
        beta = (low + high) / 2
        low, high = (beta, high) if last.binder(beta)[0] < first.binder(beta)[0] else (low, beta)
    distance = max(2 / 3 - last.binder(beta)[0], NARROWEST)
    terms = distance * drift / lengths[:, None] ** np.array([1, 2])
    for _ in range(8):
        found = [[run._order.binder(beta + k * step) for k in (0, -1, 1)] for run in runs]
        cumulants = np.array([[value for value, _ in row] for row in found])
        errors = np.array([standard_error(row[0][1]) for row in found])
        slopes = (cumulants[:, 2] - cumulants[:, 1]) / (2 * step)
        whiten = np.linalg.inv(np.linalg.cholesky(np.diag(errors**2 + 1e-12) + terms @ terms.T))
        design = whiten @ np.column_stack([-slopes, np.ones(len(runs))])
        values = whiten @ cumulants[:, 0]
        covariance = np.linalg.pinv(design.T @ design, 1e-30)
        shift, binder = covariance @ design.T @ values
        error = math.sqrt(covariance[0, 0])
        beta += np.clip(shift, -4 * step, 4 * step)
        if abs(shift) < 0.02 * error:
            break
    residuals = values - design @ [shift, binder]
    misfit = math.sqrt(residuals @ residuals / max(len(runs) - 2, 1))
    return float(beta), math.hypot(error, shift), float(binder), misfit


def _rounded(value: float, error: float) -> str:
    """To the second digit of the error."""
    digits = max(math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2, 2)
    return f"{value:.{digits}g} ± {error:.2g}"


def _no_crossing(runs: Sequence[Run], detail: str) -> ValueError:
    return ValueError(
        f"the Binder cumulants of {runs[0]._order.sites:,} and {runs[-1]._order.sites:,} sites "
        f"have no crossing {detail}. Either this order parameter has no transition there, or the "
        "runs need to go colder, to differ more in size, or to make more sweeps."
    )
