"""Every figure, defined once. The names are those in `plots` and `Explorer.view`."""

import warnings

from ensemble_annealing import AnnealingWarning

from . import density, energies, schedule, swaps, thermodynamics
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
    "microcanonical_beta": density.MICROCANONICAL_BETA,
    "energy_distribution": energies.DISTRIBUTION,
}

# Figures stay within the sampled range and draw their errors, which show where states are few.
warnings.filterwarnings(
    "ignore", "Only about", AnnealingWarning, module=r"ensemble_annealing_explorer\."
)
