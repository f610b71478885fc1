"""An annealer as it stood between two ensembles."""

from dataclasses import dataclass
from typing import Any

from ...arrays import Floats, State
from ...schedules.path import Move, Path
from .equilibration import Equilibrator
from .logbook import Logbook
from .pool import Pool


@dataclass(frozen=True)
class Bookmark:
    """Each iteration starts from one of these, and results are made from them.

    So another thread never sees half an ensemble, and a run that is interrupted at any moment, or
    resumed from a file, goes on exactly as it would have.
    """

    logbook: Logbook
    pool: Pool
    path: Path
    move: Move | None  # the ensemble to sample next
    pace: tuple[float, int]  # what the pacer has learnt
    tuning: Any
    acceptance: Floats | None
    best: tuple[float, State]
    calls: int
    random_state: Any
    warning: str | None = None  # from the scouts, at the end

    @classmethod
    def taken(
        cls,
        logbook: Logbook,
        pool: Pool,
        path: Path,
        move: Move | None,
        equilibrator: Equilibrator,
        warning: str | None = None,
    ) -> "Bookmark":
        pacer, runner = equilibrator.pacer, equilibrator.runner
        learnt = (pacer.inefficiency, pacer.recorded), equilibrator.tuning, equilibrator.acceptance
        account = runner.best, runner.calls, runner.rng.bit_generator.state
        return cls(logbook, pool, path, move, *learnt, *account, warning)

    def rewind(self, equilibrator: Equilibrator) -> None:
        pacer, runner = equilibrator.pacer, equilibrator.runner
        pacer.inefficiency, pacer.recorded = self.pace
        equilibrator.tuning, equilibrator.acceptance = self.tuning, self.acceptance
        runner.best, runner.calls = self.best, self.calls
        runner.rng.bit_generator.state = self.random_state
        runner.forget_moves()
