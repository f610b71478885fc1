"""The algorithm of Habeck (arXiv:1504.00053), one ensemble at a time."""

import copy
import math
import os
from typing import Any

import numpy as np

from ...arrays import Floats, States, dot
from ...ensembles.ensemble import Ensemble
from ...ensembles.step import Step
from ...models.kernel import Walkers
from ...models.model import Model
from ...run import Run
from ...sampling.reference import draw_reference
from ...sampling.stage import Stage
from ...schedules.overlap import log_distribution, relative_entropy
from ...schedules.path import Move, Path
from ..method import Method
from . import scout
from .checkpoints import Checkpoints
from .effort import Pacer
from .equilibration import Equilibrator
from .events import Event
from .logbook import Logbook
from .pool import Pool
from .settings import Settings
from .state import Bookmark


class Annealer(Method):
    """Takes the arguments of `anneal`. Iterate it for one `Event` per ensemble."""

    def __init__(
        self,
        model: Model,
        ensemble: Ensemble | None = None,
        *,
        walkers: int | None = None,
        divergence: float | None = None,
        sweeps: int | None = None,
        overlap: str = "kl",
        schedule: Any = None,
        fewest_walkers: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        executor: Any = None,
    ) -> None:
        """`progress` is accepted for symmetry with `anneal`; here the events are the progress."""
        super().__init__(model, seed, threads, executor)
        self.settings = Settings.checked(
            model,
            ensemble,
            walkers=walkers,
            fewest_walkers=fewest_walkers,
            divergence=divergence,
            overlap=overlap,
            sweeps=sweeps,
            schedule=schedule,
        )
        pacer = Pacer(model, self.settings.sweeps, self.settings.rule.distance)
        self._equilibrator = Equilibrator(model, self._runner, pacer)
        self._checkpoints = None if checkpoint is None else Checkpoints.starting(checkpoint)
        self._mark: Bookmark | None = None

    def __next__(self) -> Event:
        while not self.stop_reason:
            mark = self._latest()
            if self._checkpoints:
                self._checkpoints.write_if_due(lambda: self.result(quiet=True))
            self._mark, event = self._iterate(mark)
            if reason := self._mark.path.stop_reason:
                self.end(reason)
            if event:
                return event
        raise StopIteration

    def _iterate(self, mark: Bookmark) -> tuple[Bookmark, Event | None]:
        """The paper's four steps."""
        mark.rewind(self._equilibrator)
        move, path, rng = mark.move, copy.copy(mark.path), self._rng
        assert move

        # (i) Draw walkers from the pool of earlier states, by their reweighted probabilities.
        pool, log_weights = self._weighed(mark.pool, mark.logbook, move)
        walkers, parents = pool.draw(log_weights, self._walker_count(mark.logbook, move), rng)
        earlier, _ = pool.draw(log_weights, self._runner.kernel.tuning_size, rng)

        # (ii) Equilibrate them in the new ensemble.
        stage, states = self._equilibrator.equilibrate(move, walkers, parents, earlier)
        histogram = stage.tally.histogram()

        # (iii) Estimate the density of states again, from all ensembles.
        estimate = mark.logbook.estimate.including(move.weight, *histogram, path.one_way)
        logbook, newest = mark.logbook.adding(stage, states, estimate)
        pool = pool.thinned(log_weights, rng) + newest

        # (iv) Find the next ensemble, a relative entropy D further on.
        following, warning = path.next(estimate.energies, estimate.log_g), None
        if path.stop_reason == "finished" and self.model.effort.scouting_depth:
            following, warning = self._look_below(pool, logbook, path, move)

        mark = Bookmark.taken(logbook, pool, path, following, self._equilibrator, warning)
        return mark, None if move.lead_in else _event(mark, stage, walkers, states, *histogram)

    @property
    def begun(self) -> bool:
        return self._mark is not None

    def end(self, reason: str) -> None:
        super().end(reason)
        if self._checkpoints and self.begun:
            self._checkpoints.write(lambda: self.result(quiet=True))

    def _result(self, stop_reason: str) -> Run:
        from ...results.assemble import assemble  # with pandas, which would delay the first event

        mark = self._latest()
        run = assemble(
            self.model,
            mark.logbook.evidence(),
            mark.best,
            mark.calls,
            method="anneal",
            settings=self.settings.arguments(),
            seed=self.seed,
            stop_reason=mark.path.stop_reason or stop_reason,
            _bookmark=mark if mark.move else None,
        )
        run.warnings.extend([mark.warning] if mark.warning else [])
        return run

    def _latest(self) -> Bookmark:
        """A run starts from draws of the reference measure, which make ln g absolute."""
        if self._mark is None:
            model, settings, runner = self.model, self.settings, self._runner
            reference = draw_reference(model, settings.walkers, self._rng, runner.between_slices)
            runner.notice(reference.walkers)
            logbook, pool = Logbook.opened(model, settings.ensemble, self.seed, reference)
            levels = logbook.estimate.energies, logbook.estimate.log_g
            path = Path(settings.ensemble, settings.rule, model.scales, *levels, settings.schedule)
            self._mark = Bookmark.taken(logbook, pool, path, path.next(*levels), self._equilibrator)
        return self._mark

    def _weighed(self, pool: Pool, logbook: Logbook, move: Move) -> tuple[Pool, Floats]:
        """The pool, and ln(g q) for one sample at the energy of each of its states."""
        log_weights = logbook.estimate.log_g_per_sample(pool.energies) + move.weight(pool.energies)
        if log_weights.max() > -np.inf:
            return pool, log_weights
        # A long step of a hard cutoff can leave no pooled state, but never cuts the best one.
        energy, state = self._runner.best
        return Pool.of_one(Walkers(state[None], np.array([energy])), pool.blocks[-1]), np.zeros(1)

    def _walker_count(self, logbook: Logbook, move: Move) -> int:
        """With `fewest_walkers`, N shrinks as exp(entropy lost / degrees of freedom)."""
        most, fewest = self.settings.walkers, self.settings.fewest_walkers
        if fewest == most:
            return most
        log_g = logbook.estimate.log_g
        log_p = log_distribution(logbook.estimate.energies, log_g, move.weight)
        lost = relative_entropy(log_p, log_g - self.model.log_volume)
        return max(fewest, math.ceil(most * math.exp(-lost / self.model.scales.dof)))

    def _look_below(
        self, pool: Pool, logbook: Logbook, path: Path, last: Move
    ) -> tuple[Move | None, str | None]:
        """If scouts find a narrow peak past the end, a step ensemble goes on; any other warns."""
        beta = self.model.scales.beta if path.open_ended else last.weight.beta
        if not beta or beta < 0:
            return None, None
        pool, log_weights = self._weighed(pool, logbook, last)
        walkers, _ = pool.draw(log_weights, scout.SCOUTS, self._rng)
        depth, sweeps = self.model.effort.scouting_depth, 8 + round(self.model.scales.dof / 2)
        scouts = self._runner, walkers, self._equilibrator.tuning, depth
        descent, estimate = scout.descend(*scouts, sweeps), logbook.estimate
        if isinstance(self.settings.ensemble, Step):
            reopened = path.reopen(self._runner.best[0])
            return (path.next(estimate.energies, estimate.log_g) if reopened else None), None
        dos = estimate.density(self.model.scales)
        # Hurried scouts overrate a peak, so slower ones confirm it.
        suspected = descent.warning(dos, beta)
        return None, suspected and scout.descend(*scouts, 8 * sweeps).warning(dos, beta)


def _event(
    mark: Bookmark, stage: Stage, drawn: Walkers, states: States, energies: Floats, counts: Floats
) -> Event:
    logbook, weight = mark.logbook, stage.move.weight
    mean_energy = dot(energies, counts / counts.sum())
    return Event(
        index=logbook.on_path - 1,
        controls=dict(zip(logbook.ensemble.names, weight.controls, strict=True)),
        divergence=stage.move.divergence,
        sweeps=stage.budget.sweeps,
        acceptance=stage.acceptance,
        effective_samples=stage.effective_samples,
        best_energy=mark.best[0],
        progress=mark.path.progress(mean_energy, logbook.reference_energy) if mark.move else 1.0,
        weight=weight,
        next_weight=mark.move.weight if mark.move else None,
        energies=energies,
        counts=counts,
        states=logbook.model.present(states[-stage.walkers :]).copy(),
        walker_energies=stage.last_energies[-stage.walkers :].copy(),
        drawn=Walkers(logbook.model.present(drawn.states), drawn.energies),
        _estimate=logbook.estimate,
        _scales=logbook.model.scales,
    )
