"""What every method asks of a Markov chain kernel."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays import Floats, Integers, States
from ..ensembles.weight import Weight
from .memo import Memo

Columns = Mapping[str, Floats]
Length = tuple[int, int]  # of a piece of chain: its records, and the sweeps for each
# The columns that the engine itself makes use of.
ORDER, FLIPS, CONTROL = "order_parameter", "flips", "control_variate"
UNIFORM = "magnetisation", "magnetisation_z", "moment", "moment_z"  # beside a magnet's order


@dataclass(frozen=True)
class Walkers:
    """n states and their n finite energies.

    states, energies: arrays of the same length. The energies are in the model's unit.
    """

    states: States
    energies: Floats

    @classmethod
    def joined(cls, parts: Sequence["Walkers"]) -> "Walkers":
        """The walkers of all `parts`, in order."""
        states = np.concatenate([part.states for part in parts])
        return cls(states, np.concatenate([part.energies for part in parts]))

    def __getitem__(self, chosen: Any) -> "Walkers":
        return Walkers(self.states[chosen].copy(), self.energies[chosen].copy())


@dataclass(frozen=True)
class Chains:
    """What n walkers did in one call of a kernel.

    states: where they ended.
    energies: (n, records), in the model's unit. The last column belongs to `states`.
    best: each walker's lowest state, at least as low as its recorded energies.
    accepted, proposed: counts of moves, with a column for each kind.
    calls: evaluations of a user's function.
    columns: by name, whatever else was recorded with each energy: (n, records) numbers, or rows of
        them. A column with the name of one of the model's observables sharpens its average.
        One named "control_variate" must have a mean of exactly 0, and sharpens ln g.
    order: the column "order_parameter", which holds its size |m|.
    flips: the column "flips", (n, records, 4): how many flips of one spin would change the energy
        of the recorded state by −2, −1, 1 and 2 times the `gap` of the model's scales.
    """

    states: States
    energies: Floats
    best: Walkers
    accepted: Integers
    proposed: Integers
    calls: int = 0
    order: Floats | None = None
    flips: Integers | None = None
    columns: Columns = field(default_factory=dict)

    def __post_init__(self) -> None:
        named = {ORDER: self.order, FLIPS: self.flips}
        columns = {**self.columns, **{k: each for k, each in named.items() if each is not None}}
        vars(self).update(columns=columns, order=columns.get(ORDER), flips=columns.get(FLIPS))

    @property
    def ends(self) -> Walkers:
        """The walkers as they ended."""
        return Walkers(self.states, self.energies[:, -1].copy())


@dataclass(frozen=True)
class TuningInput:
    """What earlier samples say about an ensemble that is about to be sampled.

    weight: of that ensemble.
    sample: earlier states, roughly from it, in no order. Some may repeat.
    previous: the last tuning, made for this ensemble or its neighbour.
    acceptance: for each kind of move under that tuning; NaN if never proposed.
    same_sample: whether `previous` was made from this very sample, so that fits may be kept.
    inefficiency: the sweeps that made one independent energy there or nearby, each counted by its
        `Kernel.work`; 1 if that is not known.
    """

    weight: Weight
    sample: Walkers
    previous: Any = None
    acceptance: Floats | None = None
    same_sample: bool = False
    inefficiency: float = 1.0


class Rounds(NamedTuple):
    """Rounds of replica exchange, for a kernel that has its own loop for them.

    `execution/exchanges.py` defines them, and runs them on any other kernel.
    """

    seeds: Integers  # (rounds, walkers)
    thresholds: Floats  # likewise: a swap with the next rung happens if its ln ratio is higher
    copies: int  # of the ladder
    wanted: np.ndarray  # whether each round ends in a snapshot
    swapped: np.ndarray  # out: (rounds, walkers)
    snapshots: States  # out

    @classmethod
    def single(cls, seeds: Integers) -> "Rounds":
        """One round with no swaps, as in annealing."""
        never = np.zeros(1, bool), np.zeros((0, 0), bool), np.zeros((0, 0, 0))
        return cls(np.array([seeds], np.uint64), np.zeros((0, 0)), len(seeds), *never)


class Basins(Protocol):
    """What a kernel offers so that the check of a run can find lost basins, and jump to them."""

    def local(self, tuning: Any, weight: Weight, step: float = 1.0) -> Any:
        """A tuning for short steps under another weight, which keep a walker in its basin."""

    def several(self, tuning: Any) -> bool:
        """Whether its proposals already know of more than one basin."""

    def neglect(self, tuning: Any, weight: Weight, walkers: Walkers) -> Floats:
        """At each walker, ln of the ensemble's density over that of the proposals."""

    def including(self, tuning: Any, basins: Sequence[States], there: Any) -> Any:
        """A tuning that also proposes these basins, which were sampled under the tuning `there`."""


class Kernel(Protocol):
    """Moves that leave q(E(x)) π(x) invariant, for any weight q. A kernel keeps no state.

    It needs `tune`, `advance` and the first three attributes. The others may be left out.
    """

    sweep_cost: float  # nominal seconds a sweep, never measured: it cuts work into slices
    tuning_size: int  # how many earlier states `tune` would like to see
    threaded: bool  # whether `advance` releases the GIL, so that threads help
    counts_flips: bool = False  # whether it records the column "flips", so that fewer sweeps do
    exchanges: bool = False  # whether it has `exchange`, and takes any tunings in one call
    exchanges_locally: bool = False  # whether rounds of `exchange` are too cheap for an executor
    basins: Basins | None = None
    _calls_per_sweep: float = 1.0  # of the user's code, as far as is known beforehand

    def tune(self, given: TuningInput) -> Any:
        """Everything that `advance` needs for one ensemble: its weight, step sizes, tables.

        given: what earlier samples say about that ensemble.
        """

    def work(self, tuning: Any) -> float:
        """The time of a sweep under this `tuning`, over `sweep_cost`."""
        return 1.0

    def advance(
        self, walkers: Walkers, tunings: Sequence[Any], seeds: Integers, records: int, stride: int
    ) -> Chains:
        """Run each walker for records × stride sweeps, recording its energy after each stride.

        Walker i follows tunings[i] and draws its random numbers from seeds[i] (uint64) alone,
        so its chain does not depend on which walkers share the call. Inputs are left unchanged.
        Within a call the tunings are all one object, or all canonical.
        """

    def exchange(
        self, walkers: Walkers, tunings: Sequence[Any], rounds: Rounds, records: int, stride: int
    ) -> Chains:
        """Many `rounds` of swaps and sweeps in one call, with one of the `tunings` for each rung.

        The `walkers` make records × stride sweeps in each. The result is that of swapping in Python
        and calling `advance`, but for rounding.
        """
        raise TypeError(f"{type(self).__name__} has no loop of its own for exchanges")

    def _remembering(self, memo: Memo) -> "Kernel":
        """The same moves. If they call a user's code, they do so by way of this memo."""
        return self


class LadderKernel(Kernel):
    """It has one compiled loop, in which annealing is a single round with no swaps."""

    exchanges = True

    def advance(
        self, walkers: Walkers, tunings: Sequence[Any], seeds: Integers, records: int, stride: int
    ) -> Chains:
        if not len(walkers.states) == len(walkers.energies) == len(tunings) == len(seeds):
            raise ValueError("each walker needs one energy, one tuning and one seed")
        return self.run(walkers, *distinct(tunings), Rounds.single(seeds), (records, int(stride)))

    def exchange(
        self, walkers: Walkers, tunings: Sequence[Any], rounds: Rounds, records: int, stride: int
    ) -> Chains:
        rung = np.arange(len(tunings)).repeat(rounds.copies)
        return self.run(walkers, tunings, rung, rounds, (records, int(stride)))

    @abstractmethod
    def run(
        self, walkers: Walkers, tunings: Any, rung: Integers, rounds: Rounds, length: Length
    ) -> Chains:
        """Place i of the ladders follows tunings[rung[i]]."""


class _Completed(Kernel):
    """A kernel that is no subclass of `Kernel`, with the defaults for what it leaves out."""

    def __init__(self, kernel: Any) -> None:
        hooks = {*Kernel.__annotations__, "tune", "work", "advance", "exchange"}
        vars(self).update({name: getattr(kernel, name) for name in hooks if hasattr(kernel, name)})


def completed(kernel: Any) -> Kernel:
    return kernel if Kernel in type(kernel).__mro__ else _Completed(kernel)  # type: ignore[abstract]


def distinct(tunings: Sequence[Any]) -> tuple[list[Any], Integers]:
    """The different objects among these, and which of them each one is."""
    objects = dict(zip(map(id, tunings), tunings, strict=True))
    if len(objects) == 1:
        return [tunings[0]], np.zeros(len(tunings), np.int64)
    numbers = {key: number for number, key in enumerate(objects)}
    return list(objects.values()), np.array([numbers[id(tuning)] for tuning in tunings])


def draw_seeds(rng: np.random.Generator, shape: int | tuple[int, ...]) -> Integers:
    return np.asarray(rng.bit_generator.random_raw(shape))
