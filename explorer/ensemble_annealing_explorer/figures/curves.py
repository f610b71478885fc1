"""What runs of several sizes show around their transition, as a table for each."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ensemble_annealing import AnnealingWarning, CriticalPoint, Magnet, Run
from ensemble_annealing.analysis import beta_scan, sampled_range
from ensemble_annealing.typing import Floats

HOTTEST = 3.0  # times the transition's temperature, which is enough for a Curie–Weiss line
MOMENT = "moment_"  # starts the column of each site of the cell

# Curves stay within the sampled range, and their bands show where states are few.
warnings.filterwarnings("ignore", category=AnnealingWarning, module=__name__)


def size_of(run: Run) -> str:
    """In cells, without the axes that have only one."""
    lattice = getattr(run.model, "lattice", None)
    sides = lattice.size if lattice else run.best_state.shape
    return "×".join(str(side) for side in sides if side > 1) or "1"


def sites_of(run: Run) -> int:
    return getattr(run.model, "sites", run.best_state.size)


def centre_of(runs: Sequence[Run], found: CriticalPoint | None) -> float:
    """The transition's β; before there is one, where the largest size's χ peaks."""
    if found:
        return found.beta
    betas = beta_scan(runs[-1].dos.coarse(), sampled_range(runs[-1])).betas
    return float(betas[1:][runs[-1].susceptibility(betas[1:]).argmax()])


def betas_around(run: Run, centre: float) -> Floats:
    """Even steps in temperature, and finer ones wherever the energy changes fast."""
    hot, cold = sampled_range(run)
    if math.isinf(run.dos.beta_range[1]):
        cold = max(cold, 2 * centre)
    hot = min(max(hot, centre / HOTTEST), cold)
    even = 1 / np.linspace(1 / cold, 1 / hot, 30)[1:-1]
    return np.union1d(even, beta_scan(run.dos.coarse(), (hot, cold), 40).betas)


def curves_of(run: Run, betas: Floats, everything: bool = False) -> pd.DataFrame:
    """`beta`, `temperature`, `binder` and `susceptibility`, or all that a report shows."""
    columns = {
        name: (getattr(run, name)(betas), getattr(run, f"{name}_error")(betas))
        for name in ("binder", "susceptibility")
    }
    if everything:
        columns |= dict(_others(run, betas))
    with np.errstate(divide="ignore"):
        table: dict[str, Any] = {"size": size_of(run), "sites": sites_of(run), "beta": betas}
        table["temperature"] = 1 / (run.model.boltzmann * betas)
    for name, (values, errors) in columns.items():
        table |= {name: values, f"{name}_error": errors}
    return pd.DataFrame(table)


def _others(run: Run, betas: Floats) -> Iterator[tuple[str, tuple[Floats, Floats]]]:
    def mean(observable: Any) -> tuple[Floats, Floats]:
        return run.average(observable, betas), run.average_error(observable, betas)

    model, dos, sites = run.model, run.dos.coarse(10_000), sites_of(run)
    yield "order_parameter", mean("order_parameter")
    yield (
        "heat_capacity",
        (dos.heat_capacity(betas) / sites, dos.heat_capacity_error(betas) / sites),
    )
    if not isinstance(model, Magnet) or model.composition:
        return
    uniform = run.uniform_susceptibility(betas)
    inverse = 1 / np.where(uniform > 0, uniform, np.nan)
    error = run.uniform_susceptibility_error(betas) * inverse**2
    yield "inverse_uniform_susceptibility", (inverse, error)
    if model.moments is not None:
        moments, errors = mean(model.sublattice_moments)
        for site, label in enumerate(_labels(model)):
            yield MOMENT + label, (moments[:, site], errors[:, site])


def _labels(model: Magnet) -> Sequence[str]:
    """Numbers stand in for labels that would not give each site columns of its own."""
    count, labels = len(model.lattice.basis), model.labels
    distinct = len({*labels, *(f"{label}_error" for label in labels)}) == 2 * count
    return labels if distinct else [f"site {site + 1}" for site in range(count)]
