"""Stored states, and averages over them at any temperature."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, States, normalised
from ..density import DensityOfStates
from ..ensembles.weight import Weight
from ..models.kernel import Walkers
from ..trust import FewStatesWarning, warn

FEWEST_EFFECTIVE = 8


@dataclass(frozen=True, eq=False)
class Snapshots:
    """States from all over a run, each with the part of g that it stands for."""

    energies: Floats
    log_g: Floats
    multipliers: Floats  # (snapshots, replicates), the same replicates as the density's
    states: States
    # Where each stands for many samples of about one energy, with their mean multipliers:
    sizes: Floats | float = 1.0  # their effective number
    within: Floats | None = None  # (snapshots, components, replicates) of their mean values

    def walkers(self, count: int | None = None) -> Walkers:
        """All of them, or so many from the lowest energy to the highest."""
        order = np.argsort(self.energies)
        chosen = order if count is None else order[np.linspace(0, len(order) - 1, count, dtype=int)]
        return Walkers(self.states[chosen], self.energies[chosen])

    def draw(self, weight: Weight, count: int, rng: np.random.Generator) -> Walkers:
        """Starting states for a method, which will equilibrate them."""
        chosen = rng.choice(len(self.energies), count, p=self.under(weight))
        return Walkers(self.states[chosen], self.energies[chosen])

    def under(self, weight: Weight) -> Floats:
        """Their probabilities in any ensemble."""
        log_p = self.log_g + weight(self.energies)
        if log_p.max() == -np.inf:
            raise ValueError("no stored state lies within this ensemble")
        return normalised(log_p)

    def probabilities(self, beta: float, quiet: bool = False) -> Floats:
        p = normalised(self.log_g - beta * self.energies)
        if not quiet and 1 / (p @ (p / self.sizes)) < FEWEST_EFFECTIVE:
            finding = (
                f"Fewer than {FEWEST_EFFECTIVE} stored states are typical of β = {beta:.4g}, so "
                "averages and samples there are rough."
            )
            warn(FewStatesWarning.doubt(finding, "Use more walkers or a smaller divergence."))
        return p

    def average(
        self, values: Floats, dos: DensityOfStates, beta: float, quiet: bool = False
    ) -> tuple[Floats, Floats]:
        """⟨values⟩ and its replicates, for values of shape (snapshots, components).

        The density of states rests on far more samples than were stored. So the part of the values
        that follows the energy is averaged with it, and only the rest with the snapshots.
        """
        p = self.probabilities(beta, quiet)
        matter: Any = p > 1e-12 * p.max()
        if self.within is not None:  # they ascend in energy, and a slice copies nothing
            matter = slice(matter.argmax(), len(p) - matter[::-1].argmax())
        p, values, energies = p[matter], values[matter], self.energies[matter]
        centre, mean = p @ energies, p @ values
        deviation = energies - centre
        variance = p @ deviation**2
        slope = (p * deviation) @ (values - mean) / variance if variance > 0 else 0 * mean
        rest = values - mean - np.outer(deviation, slope)

        precise = normalised(dos.log_g - beta * dos.energies)
        shift = precise @ (dos.energies - centre)
        # A shift far beyond the snapshots' own spread would be an extrapolation.
        shift = np.clip(shift, -3 * np.sqrt(variance), 3 * np.sqrt(variance))
        of_energy = dos.fluctuation_of(precise * (dos.energies - precise @ dos.energies))
        changes = np.outer(slope, of_energy)
        if self.within is None:
            changes += (p * rest.T) @ self.multipliers[matter]
        else:  # scans ask for many β, so in single precision, and without BLAS's spinning threads
            changes += np.einsum("cs,sr->cr", np.float32(p * rest.T), self.multipliers[matter])
            changes += np.einsum("s,scr->cr", np.float32(p), self.within[matter])
        return mean + slope * shift, changes
