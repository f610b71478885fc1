"""The tables that become CSV files and plots."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

import ensemble_annealing as ea
from ensemble_annealing.arrays import Floats
from ensemble_annealing.schedules.length import mileposts

from .request import Range

POINTS = 101  # evenly in β, and as many again evenly in thermodynamic length
FEWEST_BINS, MOST_BINS, SAMPLES_PER_BIN = 20, 400, 100
MOST_LEVELS = 5000  # for energies that recur to count as discrete, where no gap is declared
FINE_BINS = 10_000
QUANTITIES = ("log_z", "mean_energy", "heat_capacity", "entropy")


def density_table(dos: ea.DensityOfStates, samples: float) -> pd.DataFrame:
    """Discrete levels as they are; single samples in bins that hold equally many of them."""
    recurring = len(dos.energies) <= min(samples / 10, MOST_LEVELS)
    if dos.scales.gap or recurring or len(dos.energies) < 3:
        return _density_columns(dos)
    count = int(np.clip(len(dos.energies) // SAMPLES_PER_BIN, FEWEST_BINS, MOST_BINS))
    count = min(count, len(dos.energies) // 2)
    edges = dos.energies[np.linspace(0, len(dos.energies) - 1, count + 1).astype(int)]
    table = _density_columns(dos.binned(edges)).assign(bin_start=edges[:-1], bin_end=edges[1:])
    return table.assign(log_density=table["log_g"] - np.log(np.diff(edges)))


def thermodynamics_table(dos: ea.DensityOfStates, span: Range, boltzmann: float) -> pd.DataFrame:
    betas, dos = _grid(dos.coarse(), span), dos.coarse(FINE_BINS)
    table = _temperature_columns(betas, boltzmann)
    for name in QUANTITIES:
        table[name] = getattr(dos, name)(betas)
        table[f"{name}_error"] = getattr(dos, f"{name}_error")(betas)
    return table


def with_observables(table: pd.DataFrame, run: ea.Run) -> pd.DataFrame:
    table, betas = table.copy(), table["beta"].to_numpy()
    with first_warning_only("About the observables: "):
        for name in run.observables:
            table[f"mean_{name}"] = run.average(name, betas)
            table[f"mean_{name}_error"] = run.average_error(name, betas)
    return table


def ladder_table(dos: ea.DensityOfStates, betas: Floats, boltzmann: float) -> pd.DataFrame:
    rates = np.append(ea.swap_rates(dos, betas), np.nan)
    return _temperature_columns(betas, boltzmann).assign(swap_rate_to_next=rates)


def best_state_table(run: ea.Run) -> pd.DataFrame:
    """Row by row, for a state of several axes."""
    values = np.ravel(run.best_state)
    named = len(run.model.names) == len(values)
    names = list(run.model.names) if named else np.arange(1, len(values) + 1)
    return pd.DataFrame({"variable": names, "value": values})


def as_csv(table: pd.DataFrame) -> str:
    texts = {
        str(name): table[name].map(_as_text) for name in table if table[name].dtype.kind == "O"
    }
    return table.assign(**texts).rename(columns=_as_text).to_csv(index=False, lineterminator="\n")


@contextmanager
def first_warning_only(prefix: str) -> Iterator[None]:
    """A scan would otherwise repeat its warning for every β."""
    with warnings.catch_warnings(record=True) as caught:
        yield
    for warning in caught[:1]:
        warnings.warn(f"{prefix}{warning.message}", ea.AnnealingWarning, stacklevel=1)


def _as_text(cell: str) -> str:
    """A spreadsheet would take these beginnings for a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _density_columns(dos: ea.DensityOfStates) -> pd.DataFrame:
    return pd.DataFrame(
        {"energy": dos.energies, "log_g": dos.log_g, "log_g_error": dos.log_g_error}
    )


def _temperature_columns(betas: Floats, boltzmann: float) -> pd.DataFrame:
    with np.errstate(divide="ignore"):
        return pd.DataFrame({"beta": betas, "temperature": 1 / (boltzmann * betas)})


def _grid(dos: ea.DensityOfStates, span: Range) -> Floats:
    """Round values of β, and more wherever the energy changes fast, so that no peak is missed."""
    if span[0] == span[1]:
        return np.array(span[:1])
    posts, lengths = mileposts(dos, ea.Canonical(), np.array(span)[:, None])
    crowded = np.interp(np.linspace(0, lengths[-1], POINTS)[1:-1], lengths, posts[:, 0])
    return np.union1d(np.linspace(*span, POINTS), crowded)
