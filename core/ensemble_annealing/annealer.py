"""The algorithm of Habeck (arXiv:1504.00053), one ensemble at a time."""

import math
from typing import Any

import numpy as np

from .arrays import Floats, States
from .ensembles.ensemble import Ensemble
from .ensembles.step import Step
from .events import Event
from .kernels.kernel import Walkers
from .logbook import Logbook
from .method import Method
from .models.model import Model
from .results.assemble import assemble
from .run import Run
from .sampling.effort import Pacer
from .sampling.equilibration import Equilibrator
from .sampling.pool import Pool
from .sampling.reference import draw_reference
from .sampling.scout import SCOUTS, descend
from .sampling.stage import Stage
from .schedules.overlap import log_distribution, relative_entropy
from .schedules.path import Move, Path
from .settings import Settings


class Annealer(Method):
    """Takes the arguments of `anneal`. Iterate it for one `Event` per ensemble."""

    _pool: Pool  # these two come with the first samples
    _path: Path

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
    ) -> None:
        """`progress` is accepted for symmetry with `anneal`; here the events are the progress."""
        super().__init__(model, seed, threads)
        self.settings = settings = Settings.checked(
            model,
            ensemble,
            walkers=walkers,
            fewest_walkers=fewest_walkers,
            divergence=divergence,
            overlap=overlap,
            sweeps=sweeps,
            schedule=schedule,
        )
        pacer = Pacer(model, settings.sweeps, settings.rule.distance)
        self._equilibrator = Equilibrator(model, self._runner, pacer)
        self._logbook: Logbook | None = None
        self._move: Move | None = None
        self._events = 0
        self._hidden_peak: str | None = None

    def __next__(self) -> Event:
        logbook = self._logbook or self._begin()
        while self._move and not self.stop_reason:
            if event := self._iterate(logbook, self._move):
                return event
        raise StopIteration

    def _iterate(self, logbook: Logbook, move: Move) -> Event | None:
        """The paper's four steps."""
        # (i) Draw walkers from the pool of earlier states, by their reweighted probabilities.
        log_weights = self._pool_weights(logbook, move)
        walkers, parents = self._pool.draw(
            log_weights, self._walker_count(logbook, move), self._rng
        )
        earlier, _ = self._pool.draw(log_weights, self._runner.kernel.survey_size, self._rng)

        # (ii) Equilibrate them in the new ensemble.
        stage, states = self._equilibrator.equilibrate(move, walkers, parents, earlier)
        histogram = stage.tally.histogram()

        # (iii) Estimate the density of states again, from all ensembles.
        estimate = logbook.estimate.including(move.weight, *histogram, self._path.one_way)
        self._pool = self._pool.thinned(log_weights, self._rng) + logbook.add(
            stage, states, estimate
        )

        # (iv) Find the next ensemble, a relative entropy D further on.
        self._move = self._path.next(estimate.energies, estimate.log_g)
        if self._path.stop_reason == "finished" and self.model.effort.scouting_depth:
            self._scout(logbook, move)
        self.stop_reason = self._path.stop_reason

        return None if move.lead_in else self._event(logbook, stage, states, *histogram)

    @property
    def begun(self) -> bool:
        return self._logbook is not None

    def _result(self, stop_reason: str) -> Run:
        evidence = (self._logbook or self._begin()).evidence()
        run = assemble(self.model, evidence, self._runner, self.seed, stop_reason)
        run.warnings.extend([self._hidden_peak] if self._hidden_peak else [])
        return run

    def _begin(self) -> Logbook:
        """Start from independent draws of the reference measure, which make ln g absolute."""
        settings, runner = self.settings, self._runner
        reference = draw_reference(self.model, settings.walkers, self._rng, runner.between_slices)
        runner.notice(reference.walkers)
        logbook, self._pool = Logbook.opened(self.model, settings.ensemble, self.seed, reference)
        levels = logbook.estimate.energies, logbook.estimate.log_g
        scales = self.model.scales
        self._path = Path(settings.ensemble, settings.rule, scales, *levels, settings.schedule)
        self._move = self._path.next(*levels)
        self._logbook = logbook
        return logbook

    def _scout(self, logbook: Logbook, last: Move) -> None:
        """Look below the last ensemble. A step ensemble goes on if it can; any other warns."""
        beta = self.model.scales.beta if self._path.open_ended else last.weight.beta
        if not beta or beta < 0:
            return
        walkers, _ = self._pool.draw(self._pool_weights(logbook, last), SCOUTS, self._rng)
        depth, sweeps = self.model.effort.scouting_depth, 8 + round(self.model.scales.dof / 2)
        scouts = self._runner, walkers, self._equilibrator.tuning, depth
        descent = descend(*scouts, sweeps)
        if isinstance(self.settings.ensemble, Step):
            if self._path.reopen(self._runner.best[0]):
                self._move = self._path.next(logbook.estimate.energies, logbook.estimate.log_g)
            return
        dos = logbook.estimate.density(self.model.scales)
        if descent.warning(dos, beta):  # hurried scouts overrate a peak, so slower ones confirm it
            self._hidden_peak = descend(*scouts, 8 * sweeps).warning(dos, beta)

    def _pool_weights(self, logbook: Logbook, move: Move) -> Floats:
        """ln(g q) for one sample at the energy of each state in the pool."""
        energies = self._pool.energies
        log_weights = logbook.estimate.log_g_per_sample(energies) + move.weight(energies)
        if log_weights.max() > -np.inf:
            return log_weights
        # A long step of a hard cutoff can leave no pooled state, but never cuts the best one.
        energy, state = self._runner.best
        self._pool = Pool.of_one(Walkers(state[None], np.array([energy])), self._pool.blocks[-1])
        return np.zeros(1)

    def _walker_count(self, logbook: Logbook, move: Move) -> int:
        """With `fewest_walkers`, N shrinks as exp(entropy lost / degrees of freedom)."""
        most, fewest = self.settings.walkers, self.settings.fewest_walkers
        if fewest == most:
            return most
        log_g = logbook.estimate.log_g
        log_p = log_distribution(logbook.estimate.energies, log_g, move.weight)
        lost = relative_entropy(log_p, log_g - self.model.log_volume)
        return max(fewest, math.ceil(most * math.exp(-lost / self.model.scales.dof)))

    def _event(
        self, logbook: Logbook, stage: Stage, states: States, energies: Floats, counts: Floats
    ) -> Event:
        self._events += 1
        mean_energy = float(energies @ (counts / counts.sum()))
        progress = self._path.progress(mean_energy, logbook.reference_energy)
        return Event(
            index=self._events - 1,
            controls=dict(
                zip(self.settings.ensemble.names, stage.move.weight.controls, strict=True)
            ),
            divergence=stage.move.divergence,
            sweeps=stage.budget.sweeps,
            acceptance=stage.acceptance,
            effective_samples=stage.effective_samples,
            best_energy=self._runner.best[0],
            progress=progress if self._move else 1.0,
            weight=stage.move.weight,
            next_weight=self._move.weight if self._move else None,
            energies=energies,
            counts=counts,
            states=states[-stage.walkers :].copy(),
            walker_energies=stage.last_energies[-stage.walkers :].copy(),
            _estimate=logbook.estimate,
            _scales=self.model.scales,
        )
