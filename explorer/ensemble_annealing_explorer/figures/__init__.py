"""Every figure, defined once. The names are those in `plots` and `Explorer.view`."""

import warnings

from ensemble_annealing import FewStatesWarning, TwoPhasesWarning

from . import compared, density, energies, ladder, phases, rivals, schedule, swaps, thermodynamics
from .chart import Figure

FIGURES: dict[str, Figure] = {
    "walker_energies": energies.FIGURE,
    "density_of_states": density.FIGURE,
    "schedule": schedule.FIGURE,
    "swap_rates": swaps.FIGURE,
    "log_z": thermodynamics.LOG_Z,
    "mean_energy": thermodynamics.MEAN_ENERGY,
    "heat_capacity": thermodynamics.HEAT_CAPACITY,
    "entropy": thermodynamics.ENTROPY,
    "order_parameter": thermodynamics.ORDER_PARAMETER,
    "transition": thermodynamics.TRANSITION,
    "microcanonical_beta": density.MICROCANONICAL_BETA,
    "energy_distribution": energies.DISTRIBUTION,
    "rival_schedules": rivals.SCHEDULES,
    "dissipation": rivals.DISSIPATION,
    "peaks": phases.FIGURE,
}
# These draw a `Ladder`, and these several runs, in place of a `Scene`.
LADDER_FIGURES: dict[str, Figure] = {
    "ladder": ladder.RUNGS,
    "measured_swap_rates": ladder.RATES,
    "replica_journeys": ladder.JOURNEYS,
}
COMPARED_FIGURES: dict[str, Figure] = {
    "compared_errors": compared.ERRORS,
    "compared_schedules": compared.SCHEDULES,
    "compared_costs": compared.COSTS,
}
ALL_FIGURES = FIGURES | LADDER_FIGURES | COMPARED_FIGURES
LIVE_FIGURES = ("walker_energies", "density_of_states", "schedule", "swap_rates")

# Figures stay within the sampled range and draw their errors, which show where states are few.
# The Tempering tab tells of two phases itself.
for category in (FewStatesWarning, TwoPhasesWarning):
    warnings.filterwarnings("ignore", category=category, module=r"ensemble_annealing_explorer\.")
