"""Single-ion anisotropy."""

from typing import Any, NamedTuple


class Anisotropy(NamedTuple):
    """−K z²: an easy axis if K is positive, and otherwise an easy plane."""

    strength: float

    def energy(self, x: Any, y: Any, z: Any) -> Any:
        return -self.strength * z**2
