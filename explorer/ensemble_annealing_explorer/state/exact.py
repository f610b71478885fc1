"""Exact answers to draw beside an estimate, for the models that have them."""

import threading
from contextlib import suppress
from typing import Any

import pandas as pd

from ensemble_annealing import DensityOfStates, Ensemble, plan

from .limits import LIMITS
from .queues import CORES

LONGEST_PLAN = 20_000  # ensembles, which take a few seconds


class Exact:
    """The density of states and the schedule that it implies, once `solve` has found them.

    divergence: None for no plan.
    """

    def __init__(
        self, model: Any, ensemble: Ensemble, divergence: float | None, overlap: str = "kl"
    ) -> None:
        self.dos: DensityOfStates | None = None
        self.plan: pd.DataFrame | None = None
        self._problem = model, ensemble, divergence, overlap
        self._lock, self._solved = threading.Lock(), False

    def solve(self, longest: int = LONGEST_PLAN) -> None:
        """Any number of threads may ask; the work is done once."""
        model, ensemble, divergence, overlap = self._problem
        with self._lock:
            if self._solved or not hasattr(model, "exact_dos"):
                return
            # Either may be refused: at this size, with these parameters, or as too long.
            with CORES.one_turn(), suppress(ValueError):
                LIMITS.check_model(model)
                self.dos = dos = model.exact_dos()
                if divergence is not None and ensemble.has_code:
                    self.plan = plan(dos, ensemble, divergence, overlap=overlap, limit=longest)
            self._solved = True
