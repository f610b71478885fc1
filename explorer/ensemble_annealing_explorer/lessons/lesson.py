"""What a lesson is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..state.experiment import Experiment
from .board import Board


@dataclass(frozen=True, eq=False)
class Setup:
    """A button's run. `settings` has all that it relies on, except the seed.

    `map` has the parameters of the page's phase diagram, for a lesson that shows it.
    """

    label: str
    settings: Mapping[str, Any]
    pace: int = 15
    map: Mapping[str, Any] = field(default_factory=dict)

    def but(self, label: str, pace: int | None = None, **changes: Any) -> "Setup":
        return Setup(label, {**self.settings, **changes}, pace or self.pace, self.map)


@dataclass(frozen=True, eq=False)
class Lesson:
    """`name` is that of its text. The last of its `setups` is the thing to try.

    `guide` is the page of the manual that goes further, without its ending.
    """

    name: str
    title: str
    setups: Sequence[Setup]
    board: Callable[[Experiment], Board]
    guide: str = "method"
