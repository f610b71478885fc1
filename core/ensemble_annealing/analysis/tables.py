"""A result as pandas tables, and those as CSV."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import number_between
from ..arrays import Floats
from ..density import DensityOfStates, equally_filled
from ..estimation.order import NAMES
from ..run import Run
from ..schedules.ladder import swap_rates
from ..trust import FewStatesWarning, warn
from .scans import beta_scan, sampled_range

POINTS = 101
FEWEST_BINS, MOST_BINS, SAMPLES_PER_BIN = 20, 400, 100
MOST_LEVELS = 5000  # for energies that recur to count as discrete, where no gap is declared
FINE_BINS = 10_000
QUANTITIES = ("log_z", "mean_energy", "heat_capacity", "entropy")


def density_table(source: Run | DensityOfStates, samples: float = 0) -> pd.DataFrame:
    """`energy`, `log_g` and `log_g_error` of each level, or else of bins of equally many samples.

    Bins also have `bin_start`, `bin_end` and `log_density`, which is ln g per unit of energy.
    samples: how many a bare density rests on. Energies that recur often then count as levels.

    source: a run, or a density of states.
    """
    sampled_range(source)  # refuses anything else
    dos, samples = (source.dos, source.recorded) if isinstance(source, Run) else (source, samples)
    count = len(dos.energies)
    if dos.scales.gap or count < 3 or count <= min(samples / 10, MOST_LEVELS):
        return _density_columns(dos)
    bins = min(int(np.clip(count // SAMPLES_PER_BIN, FEWEST_BINS, MOST_BINS)), count // 2)
    edges = equally_filled(dos.energies, bins)
    table = _density_columns(dos.binned(edges)).assign(bin_start=edges[:-1], bin_end=edges[1:])
    return table.assign(log_density=table["log_g"] - np.log(np.diff(edges)))


def thermodynamics_table(
    source: Run | DensityOfStates,
    beta: tuple[float, float] | None = None,
    boltzmann: float | None = None,
) -> pd.DataFrame:
    """`beta`, `temperature`, ln Z, ⟨E⟩, C, S and a run's observables, each with its `_error`.

    source: a run, or a density of states. β is in the inverse of its unit of energy.
    beta: the two ends; by default `sampled_range`. The rows are those of `beta_scan`.
    boltzmann: k_B, for the temperatures. By default that of the run's model, or else 1.

    A run with an order parameter also has `susceptibility` and `binder`.
    """
    if boltzmann is None:
        boltzmann = source.model.boltzmann if isinstance(source, Run) else 1.0
    usual, dos = sampled_range(source), source.dos if isinstance(source, Run) else source
    betas = beta_scan(dos.coarse(), usual if beta is None else beta, POINTS).betas
    table, dos = _temperature_columns(betas, boltzmann), dos.coarse(FINE_BINS)
    for name in QUANTITIES:
        table[name] = getattr(dos, name)(betas)
        table[f"{name}_error"] = getattr(dos, f"{name}_error")(betas)
    return table.assign(**_observables(source, betas)) if isinstance(source, Run) else table


def ladder_table(dos: DensityOfStates, betas: Any, boltzmann: float = 1.0) -> pd.DataFrame:
    """`beta`, `temperature` and the predicted `swap_rate_to_next`.

    dos: a density of states, such as `run.dos`.
    betas: the ladder, in inverse units of energy.
    boltzmann: k_B, in the unit of energy for each kelvin.
    """
    rates = np.append(swap_rates(dos, betas), np.nan)
    return _temperature_columns(np.array(betas, float), boltzmann).assign(swap_rate_to_next=rates)


def as_csv(table: pd.DataFrame) -> str:
    """Without the index, and with no text that a spreadsheet would run as a formula.

    table: a pandas DataFrame.
    """
    texts = {
        str(name): table[name].map(_as_text) for name in table if table[name].dtype.kind == "O"
    }
    return table.assign(**texts).rename(columns=_as_text).to_csv(index=False, lineterminator="\n")


def _observables(run: Run, betas: Floats) -> dict[str, Floats]:
    """With only the first warning, which would otherwise come for every β."""
    columns = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FewStatesWarning)
        for name in run.observables:
            columns[f"mean_{name}"] = run.average(name, betas)
            columns[f"mean_{name}_error"] = run.average_error(name, betas)
        for name in ("susceptibility", "binder") if set(run.observables) & set(NAMES) else ():
            columns[name] = getattr(run, name)(betas)
            columns[f"{name}_error"] = getattr(run, f"{name}_error")(betas)
    for warning in [each for each in caught if each.category is FewStatesWarning][:1]:
        warn(FewStatesWarning.doubt(f"About the observables: {warning.message}"))
    return columns


def _as_text(cell: Any) -> Any:
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula else cell


def _density_columns(dos: DensityOfStates) -> pd.DataFrame:
    return pd.DataFrame(
        {"energy": dos.energies, "log_g": dos.log_g, "log_g_error": dos.log_g_error}
    )


def _temperature_columns(betas: Floats, boltzmann: float) -> pd.DataFrame:
    with np.errstate(divide="ignore"):
        temperatures = 1 / (number_between("boltzmann", boltzmann) * betas)
    return pd.DataFrame({"beta": betas, "temperature": temperatures})
