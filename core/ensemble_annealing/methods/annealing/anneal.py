"""A whole annealing run in one call."""

import os
from typing import Any

from ...ensembles.ensemble import Ensemble
from ...execution.progress import run_to_end
from ...models.model import Model
from ...run import Run
from .annealer import Annealer


def anneal(
    model: Model,
    ensemble: Ensemble | None = None,
    *,
    walkers: int | None = None,
    divergence: float | None = None,
    sweeps: int | None = None,
    overlap: str = "kl",
    schedule: Any = None,
    fewest_walkers: int | None = None,
    tolerance: float | None = None,
    max_seconds: float | None = None,
    max_calls: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
) -> Run:
    """Estimate a model's density of states by ensemble annealing.

    With no `walkers`, `sweeps` or `schedule`, a `Posterior` is first annealed by importance
    sampling, which takes far fewer calls. Walkers take over if its checks object.

    ensemble: the family and its path; by default the one that suits the model.
    walkers: N; 10 for the lattice models.
    divergence: D, the relative entropy between neighbouring ensembles; 0.01 for most families.
    sweeps: for each walker in each ensemble; by default more where relaxation is slow, and the run
        then checks itself by tempering. With a number, it is the paper's plain algorithm.
    overlap: what `divergence` measures: "kl", "swap_rate", "jensen_shannon" or "hellinger".
    schedule: ensembles to follow instead of choosing them: a list of β, or a table from `plan`.
    fewest_walkers: lets N fall to this number as the entropy falls.
    tolerance: go on until the error of ln Z at the cold end is at most this, and holds.
    max_seconds, max_calls: end within this budget. With no tolerance, all of it is used. For a
        model that calls no function of yours, a walker's sweep counts as a call.
    seed: repeats the result on any number of threads, with one version on one kind of processor.
    threads: by default one for each core.
    progress: whether to show a bar; by default one appears once the run has taken two seconds.
    checkpoint: a new file, to which the run is saved as it goes and at its end; see `resume`.
    executor: a concurrent.futures executor or a Dask client, over which to spread the walkers.

    Ctrl-C returns the run so far. If the model raises, the exception carries it as `.run`.
    """
    return run_to_end(Annealer(**locals()), progress)
