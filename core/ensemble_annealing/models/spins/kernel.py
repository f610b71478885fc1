"""The kernel of all spin models: the fastest sweep that applies, and any plain moves beside it."""

from typing import Any

import numpy as np

from ...arrays import Integers, aligned
from ...compiled.compilation import specialised
from ...ensembles.canonical import Canonical
from ..kernel import (
    CONTROL,
    FLIPS,
    ORDER,
    Chains,
    LadderKernel,
    Length,
    Rounds,
    TuningInput,
    Walkers,
)
from .driver import Batch, Groups, chains
from .fast import SWEEPS
from .moves import LOCAL_MOVES, MOVES
from .moves.wolff import Wolff
from .rungs import Rungs, Tuning
from .sweep import Sweep
from .system import System


class SpinKernel(LadderKernel):
    """Its acceptance is the number of changed spins for each site and sweep."""

    threaded = exchanges_locally = True

    def __init__(self, system: System) -> None:
        # A move from outside the package may count on the values that its author gave the spins.
        if not system.plain and all(kind.__module__.startswith(__package__) for kind in MOVES):
            system = system.with_ising_spins()
        self.system, self.counts_flips, terms = system, system.counts_flips, system.terms
        sweeps = (kind.of(system) for kind in ([] if system.plain else SWEEPS))
        self.fast: Sweep = next((sweep for sweep in sweeps if sweep is not None), Sweep())
        kinds = (LOCAL_MOVES if type(self.fast) is Sweep else []) + ([] if system.plain else MOVES)
        self.moves = tuple(move for kind in kinds if (move := kind.of(system)) is not None)
        plain_cost = (15e-9 * terms.sites + 5e-10 * len(terms.neighbours)) * terms.components
        self.sweep_cost = self.fast.cost or plain_cost
        self.tuning_size = 16 if terms.components == 1 else 1 + min(15, 4096 // terms.sites)
        self.wolff = Wolff(system, self.sweep_cost)

    def tune(self, given: TuningInput) -> Tuning:
        if given.weight.formula is Canonical.log_weight:
            return self.wolff.tune(given, self.fast.kind)
        return self.fast.tune(self.system, given)

    def work(self, tuning: Tuning) -> float:
        return 1 + tuning.cluster_share * self.wolff.cost

    def run(
        self, walkers: Walkers, tunings: Any, rung: Integers, rounds: Rounds, length: Length
    ) -> Chains:
        terms, order, count = self.system.terms, self.system.order, len(rung)
        spins = self.system.spins(walkers.states, self.fast.kind)
        rungs, (records, stride) = Rungs.of(tunings, terms.unit), length
        snapshots = np.empty((*rounds.snapshots.shape[:2], spins.shape[1]), spins.dtype)
        times, energies = (len(rounds.seeds), records), walkers.energies / terms.unit
        uniform = self.system.magnetisation
        names = [ORDER, uniform.name] if uniform else [ORDER] if len(order.members) else []
        controlled = rungs.canonical and self.fast.has_control(terms)
        batch = Batch(
            states=spins,
            energies=np.rint(energies) if len(terms.values) else energies,
            rung=rung,
            stride=stride,
            wolff=self.wolff.address(spins[0]) if any(t.cluster_share for t in tunings) else 0,
            trace=np.empty((count, *times)),
            orders=np.empty((len(names), count, *times)),
            control=np.empty((count if controlled else 0, *times)),
            flips=np.empty((count if self.counts_flips else 0, *times, 4), np.int32),
            best=np.empty_like(spins),
            lowest=np.empty(count),
            changed=np.zeros(count),
        )
        # Only walkers that may swap need to be laid out at the same time.
        groups = self._groups(count if len(rounds.thresholds) else 1, rungs)
        run = specialised(chains, (self.fast.for_driver, *self.moves, *terms.on_site))
        own = rounds._replace(snapshots=snapshots)
        orders = order, uniform.order if uniform else order
        run(self.fast.for_driver, self.moves or None, terms, orders, rungs, batch, own, groups)
        if len(snapshots):
            rounds.snapshots[:] = self.system.states(snapshots, rounds.snapshots)
        if uniform:
            batch.orders[1] -= uniform.shift
        columns = dict(zip(names, batch.orders, strict=True))
        columns |= {FLIPS: batch.flips, CONTROL: batch.control}
        return Chains(
            self.system.states(spins, walkers.states),
            batch.trace.reshape(count, -1),
            Walkers(self.system.states(batch.best, walkers.states), batch.lowest * terms.unit),
            accepted=batch.changed[:, None].astype(int),
            proposed=np.full((count, 1), batch.trace[0].size * stride * terms.sites),
            columns={n: c.reshape(count, -1, *c.shape[3:]) for n, c in columns.items() if len(c)},
        )

    def _groups(self, walkers: int, rungs: Rungs) -> Groups:
        terms, order, lanes = self.system.terms, self.system.order, self.fast.lanes
        (length, kind), count = self.fast.blank(terms), -(-walkers // lanes)
        spins = aligned((count, length), kind)
        # A single walker's best spins are copied as they lie. Those in lanes are picked out.
        length, kind = (length, kind) if lanes == 1 else Sweep.blank(self.fast, terms)
        most = lanes * max(count, len(order.edges), order.colours, 2)
        return Groups(
            spins,
            best=np.empty((count, length), kind),
            numbers=np.empty((6, most)),
            indices=np.empty((2, most), np.intp),
            streams=np.empty((4, lanes), np.uint64),
            room=self.fast.room(terms, rungs),
        )
