"""The few numbers about a system from which an ensemble takes its defaults."""

from dataclasses import dataclass

from .arguments import unwrap_fields


@dataclass(frozen=True)
class Scales:
    """
    beta: the inverse temperature at which a default canonical run ends.
    dof: the degrees of freedom of a default microcanonical run.
    ground_energy: the lowest possible energy, where it is known.
    gap: the least distance between two energy levels; 0 where energies are continuous.

    Energies are in the unit of the model, and β is in its inverse.
    """

    beta: float = 1.0
    dof: float = 4.0
    ground_energy: float | None = None
    gap: float = 0.0

    def __post_init__(self) -> None:
        unwrap_fields(self)

    @property
    def resolution(self) -> float:
        """Energies this close to the lowest one count as the ground state."""
        return self.gap / 2 if self.gap else 0.01 / abs(self.beta)

    def is_ground(self, energy: float) -> bool:
        """False too below the stated ground energy, which is then not to be believed.

        energy: in the model's unit.
        """
        ground = self.ground_energy
        return ground is not None and abs(energy - ground) < self.resolution

    def descended(self, first: float, present: float, lowest: float) -> float:
        """The share of the way from a first energy down to the lowest known.

        first, present, lowest: energies, in the model's unit.
        """
        span = first - (lowest if self.ground_energy is None else min(self.ground_energy, lowest))
        return min(max((first - present) / span, 0.0), 1.0) if span > 0 else 0.0
