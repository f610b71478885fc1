"""Calls of a kernel that follow one another, and can be handed to a thread or a process as one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..arrays import Integers
from ..models.kernel import Chains, Kernel, Walkers


class KernelCall(NamedTuple):
    """The last arguments of `Kernel.advance`."""

    seeds: Integers
    records: int
    stride: int

    @property
    def sweeps(self) -> int:
        return self.records * self.stride

    def of(self, part: slice) -> "KernelCall":
        """For some of the walkers."""
        return self._replace(seeds=self.seeds[part].copy())


def run_calls(
    kernel: Kernel, walkers: Walkers, tunings: Sequence[Any], calls: Sequence[KernelCall]
) -> list[Chains]:
    """Each call starts where the one before it ended."""
    done = []
    for call in calls:
        done.append(kernel.advance(walkers, tunings, *call))
        walkers = done[-1].ends
    return done
