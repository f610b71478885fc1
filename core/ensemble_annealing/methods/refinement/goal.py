"""When a run has done enough."""

from dataclasses import dataclass
from typing import Any

from ...arguments import number_between, whole_number
from ...execution.allowance import Allowance


@dataclass(frozen=True)
class Goal:
    """With nothing given, a run checks itself, within a bounded multiple of its own cost."""

    tolerance: float | None = None
    max_seconds: float | None = None
    max_calls: int | None = None

    @classmethod
    def checked(
        cls, tolerance: Any = None, max_seconds: Any = None, max_calls: Any = None
    ) -> "Goal":
        return cls(
            None if tolerance is None else number_between("tolerance", tolerance),
            None if max_seconds is None else number_between("max_seconds", max_seconds),
            None if max_calls is None else whole_number("max_calls", max_calls),
        )

    @property
    def arguments(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def allowance(self) -> Allowance:
        return Allowance(self.max_seconds, self.max_calls)
