"""From a density of states to grids of β, peaks and tables, for scripts and the explorer alike."""

from ..formats.energies import SampledEnergies
from ..schedules.ladder import bottleneck
from ..time_series import Reweighting
from .scans import BetaScan, beta_scan, sampled_range
from .tables import as_csv, density_table, ladder_table, thermodynamics_table

__all__ = [
    "BetaScan",
    "Reweighting",
    "SampledEnergies",
    "as_csv",
    "beta_scan",
    "bottleneck",
    "density_table",
    "ladder_table",
    "sampled_range",
    "thermodynamics_table",
]
