"""Calls of a kernel that follow one another, and can be handed to a thread or a process as one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..arrays import Integers
from ..models.kernel import Chains, Kernel, Walkers


class Leg(NamedTuple):
    """The last arguments of `Kernel.advance`."""

    seeds: Integers
    records: int
    stride: int

    @property
    def sweeps(self) -> int:
        return self.records * self.stride

    def of(self, part: slice) -> "Leg":
        """For some of the walkers."""
        return self._replace(seeds=self.seeds[part].copy())


def travel(
    kernel: Kernel, walkers: Walkers, tunings: Sequence[Any], legs: Sequence[Leg]
) -> list[Chains]:
    """Each leg starts where the one before it ended."""
    travelled = []
    for leg in legs:
        travelled.append(kernel.advance(walkers, tunings, *leg))
        walkers = travelled[-1].ends
    return travelled
