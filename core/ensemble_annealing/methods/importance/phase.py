"""Importance sampling as the first phase of a run."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from ...execution.runner import Runner
from ...formats.dataset import Dataset
from ...models.continuous.frame import Frame
from ...models.continuous.potential import Posterior
from ...run import Run
from ..annealing.settings import Settings
from ..phases import Phase
from . import algorithm, outcome
from .fitting import fitted
from .proposal import Proposal
from .state import Batch, ImportanceState
from .weights import error_of

_STORED = ("events", "searches", "before", "examined", "scouted", "finding", "wanted")


@dataclass(frozen=True)
class ImportancePhase(Phase[ImportanceState]):
    name, hands_over_at = ImportanceState.phase, algorithm.NEEDS_WALKERS
    settings: Settings

    @property
    def _model(self) -> Posterior:
        return cast(Posterior, self.settings.model)

    def start(self, earlier: Run | None, runner: Runner) -> ImportanceState:
        return algorithm.start(self.settings, runner)

    def step(self, state: ImportanceState, runner: Runner) -> tuple[ImportanceState, Any]:
        """An event for each new β, and a round for each batch after the first scouts."""
        model, settings, before = self._model, self.settings, state
        runner.allowance.elsewhere = state.share.draws
        if state.events:  # the reference draws are the first ensemble
            state = algorithm.iterate(state, model, settings, runner)
        if state.beta < before.beta:
            state = replace(state, earlier_rows=outcome.schedule_rows(before, settings))
        if state.events and state.beta == before.beta:
            more = state.scouted and len(state.batches) > len(before.batches)
            return state, outcome.round_of(state, model) if more else None
        progress = self.share_done(state, runner)
        event = outcome.event_of(state, settings, runner.best[0], progress)
        return replace(state, events=state.events + 1), event

    def share_done(self, state: ImportanceState, runner: Runner) -> float:
        """β grows by about the same factor at each step."""
        end = algorithm.end_of(self.settings)
        first = next((batch.beta for batch in state.batches if batch.beta), end)
        return float(np.log1p(state.beta / first) / np.log1p(end / first))

    def left_over_done(self, state: ImportanceState, runner: Runner) -> float:
        """Reaching the last β is about half of it. A tolerance then takes draws as 1 / error²."""
        goal, share = self.settings.goal, self.share_done(state, runner)
        if goal.tolerance and share == 1:
            growth = (error_of(state) / max(goal.tolerance, 1e-100)) ** 2
            most = algorithm.MOST_DRAWS / sum(batch.draws for batch in state.batches)
            return max(min(growth, most) - 1, 0.1)
        return 2 / share - 1 if share and (goal.tolerance or not goal.arguments) else np.inf

    def result(self, state: ImportanceState, stop_reason: str, packer: Any = None) -> Run:
        return outcome.run_of(state, self.settings, stop_reason, packer)

    def pack(self, state: ImportanceState) -> Dataset:
        """The run's own dataset holds the batches."""
        told = {name: getattr(state, name) for name in _STORED}
        dataset, proposal = Dataset({"importance": told}), state.proposal
        dataset.put(shares=proposal.shares, means=proposal.means, spreads=proposal.spreads)
        dataset.put(flat=proposal.frame.flat.astype(np.int8), turns=proposal.frame.turns)
        return dataset

    def unpack(self, run: Run, dataset: Dataset) -> ImportanceState:
        frame = Frame(dataset["flat"] > 0, dataset["turns"])
        proposal = Proposal(dataset["shares"], dataset["means"], dataset["spreads"], frame)
        told = {name: dataset.values["importance"][name] for name in _STORED}
        return self._with_batches(
            run, proposal=proposal, **told | {"before": tuple(told["before"])}
        )

    def reopened(self, run: Run) -> ImportanceState:
        """A finished run has no dataset, so its proposal is fitted afresh."""
        proposal = Proposal.like_prior(Frame.for_prior(run._samples.archive.states))
        told = {"events": len(run.schedule), "finding": run._unfit, "before": (0, 0)}
        state = self._with_batches(run, proposal=proposal, **told)
        rng = np.random.default_rng([run.seed, 8])
        for _ in range(6):
            state = replace(state, proposal=fitted(state, state.beta, self._model, rng))
        return state

    def _with_batches(self, run: Run, **fields: Any) -> ImportanceState:
        search, first = run._search or algorithm.no_search(self.settings), 0
        last_pass = np.flatnonzero(run.schedule.beta == 0)[-1]
        rows = run.schedule[:last_pass].to_numpy().tolist()
        state = ImportanceState(
            share=run._samples.share, search=search, earlier_rows=rows, **fields
        )
        for stage in run._samples.stages:
            states = run._samples.archive.states[
                first : (first := first + len(stage.last_energies))
            ]
            weighed = stage.last_energies, stage.histogram.counts, stage.log_z
            state = state.including(Batch(stage.weight.controls[0], stage.draws, states, *weighed))
        return state


def is_importance_sampled(run: Run) -> bool:
    return run.method == "anneal" and not run.refinement and bool(run._samples.stages[-1].draws)
