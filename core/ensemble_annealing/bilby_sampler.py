"""The sampler behind `bilby.run_sampler(likelihood, priors, sampler="ensemble_annealing")`.

bilby finds it by an entry point, and imports it only when it is asked for. It anneals a
`Posterior` made of bilby's priors and likelihood, and writes the run into bilby's `Result`.
"""

import datetime
import json
import math
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from bilby.core.sampler.base_sampler import Sampler
from bilby.core.utils import command_line_args, logger, random

from .arguments import whole_number
from .arrays import Floats, Integers
from .bilby_model import Likelihood, PointByPoint, Priors, in_pool
from .execution.spending import Spent
from .loading import NotBegun, load
from .methods.annealing.annealer import Annealer, anneal
from .methods.resuming import resume
from .models.continuous.potential import Posterior
from .reservations import Reservation
from .run import Run
from .trust import AnnealingWarning, MissedWeightWarning, warn

NAME = "ensemble_annealing"
SETTINGS = "tolerance", "max_calls", "max_seconds", "walkers", "sweeps", "divergence", "seed"
PRIOR_PROBES, LIKELIHOOD_PROBES = 4000, 32  # points at which two problems are compared


class EnsembleAnnealing(Sampler):
    """Ensemble annealing (Habeck, arXiv:1504.00053). Other samplers' keywords are dropped.

    tolerance: go on until the error of ln Z is at most this.
    max_calls, max_seconds: end within this budget. With no tolerance, all of it is used.
    walkers, sweeps, divergence: as for `ensemble_annealing.anneal`.
    seed: by default it is drawn from bilby's generator.
    npool, pool: a number of processes for the likelihood, or any object with a `map`.
    check_point, resume: whether to write a checkpoint in outdir, and to go on from one.
    print_progress: whether to show a bar; by default one appears after two seconds.
    """

    sampler_name = external_sampler_name = NAME
    sampling_seed_key = "seed"
    default_kwargs: ClassVar[dict[str, Any]] = dict.fromkeys(SETTINGS) | {
        "check_point": True,
        "resume": True,
        "print_progress": None,
    }

    def __init__(self, likelihood: Any, priors: Any, *args: Any, pool: Any = None, **kwargs: Any):
        self._users_pool = pool  # not among the kwargs, which are saved with the result
        super().__init__(likelihood, priors, *args, **kwargs)
        self.result.sampler = NAME

    @classmethod
    def get_expected_outputs(cls, outdir: Any = None, label: Any = None) -> tuple[list[str], list]:
        """The checkpoint and the record of its problem, and no folders."""
        stem = os.path.join(outdir, f"{label}_{NAME}")
        return [f"{stem}.nc", f"{stem}.json"], []

    def run_sampler(self) -> Any:
        start = time.monotonic()
        priors = Priors(self.priors, self.search_parameter_keys)
        function = PointByPoint(self.likelihood, priors.keys, self.parameters, bool(self.use_ratio))
        try:
            with (
                _signals_as_ctrl_c(),
                _warnings_to_logger() as doubts,
                in_pool(function, self.npool, self._users_pool) as evaluate,
            ):
                likelihood = Likelihood(priors, evaluate)
                run, earlier_seconds = self._run(likelihood)
                if run.stop_reason == "interrupted":
                    raise KeyboardInterrupt
                log_share, error = priors.log_allowed_share(np.random.default_rng([run.seed, 1]))
                # The prior is normalised within its constraints, as it is for dynesty.
                self.result.log_evidence = float(run.dos.log_z(1) - log_share)
                self.result.log_evidence_err = math.hypot(run.dos.log_z_error(1), error)
                self._write_samples(run, likelihood, log_share)
                _report_zeros(run, likelihood, log_share)
        except KeyboardInterrupt:
            # As with bilby's own samplers, half a run must not be saved as the result.
            logger.info(f"Run interrupted: exit on {self.exit_code}")
            sys.exit(self.exit_code)
        seconds = earlier_seconds + time.monotonic() - start
        self.kwargs["seed"] = run.seed
        self.result.sampling_time = datetime.timedelta(seconds=seconds)
        self.result.num_likelihood_evaluations = run.calls
        statistics = {
            "nlikelihood": run.calls,
            "neffsamples": len(self.result.samples),
            "sampling_time_s": seconds,
            "ncores": self.npool or 1,
        }
        ours = {"run_statistics": statistics, NAME: _meta_data(run, doubts, priors)}
        self.result.meta_data = (self.result.meta_data or {}) | ours
        return self.result

    def _run_test(self) -> Any:
        """For bilby's --bilby-test-mode, which only asks whether a script runs."""
        self.kwargs.update(self.default_kwargs, max_calls=7000, check_point=False, resume=False)
        return self.run_sampler()

    def _translate_kwargs(self, kwargs: dict[str, Any]) -> dict[str, Any]:
        for alias in self.npool_equiv_kwargs:
            if alias in kwargs:
                self._npool = kwargs.pop(alias)
        if self._npool is not None:
            self._npool = whole_number("npool", self._npool, 0)
        if "verbose" in kwargs:
            kwargs.setdefault("print_progress", kwargs.pop("verbose"))
        return super()._translate_kwargs(kwargs)

    def _check_cached_result(self, result_class: Any = None) -> None:
        """bilby would hand back the result of whichever sampler last ran under this label."""
        super()._check_cached_result(result_class)
        cached: Any = self.cached_result  # type: ignore[has-type]
        if cached and cached.sampler != NAME and not command_line_args.use_cached:
            self.cached_result = None

    def _run(self, likelihood: Likelihood) -> tuple[Run, float]:
        """And the seconds that it had taken before, if it is resumed."""
        priors, progress = likelihood.priors, self.kwargs["print_progress"]
        described: Any = {"names": priors.names, "periodic": priors.periodic, "vectorised": True}
        model = Posterior(likelihood, priors.transform, len(priors.names), **described)
        given = {name: self.kwargs[name] for name in SETTINGS}
        settings = given.copy()
        if settings["seed"] is None:
            settings["seed"] = int(random.rng.integers(2**53))
        Annealer(model, **settings)  # refuses bad keywords before any file is touched
        if not self.kwargs["check_point"]:
            return anneal(model, **settings, progress=progress), 0.0
        path, record = map(Path, self.get_expected_outputs(self.outdir, self.label)[0])
        Reservation.check(path)  # before the files of a running job are set aside
        checkpoint = Checkpoint(path, record, _problem(likelihood, given))
        if self.kwargs["resume"] and (spent := checkpoint.spent(model, likelihood)) is not None:
            logger.info(f"Resuming from {checkpoint.path}")
            seconds = sum(phase["seconds"] for phase in spent.values())
            return resume(checkpoint.path, model, progress=progress), seconds
        checkpoint.start_afresh()
        return anneal(model, **settings, progress=progress, checkpoint=checkpoint.path), 0.0

    def _write_samples(self, run: Run, likelihood: Likelihood, log_share: float) -> None:
        weighted, result = run.weighted_samples(1), self.result
        if weighted.weights @ likelihood.priors.clipped(weighted.states) > 0.01:
            finding = (
                "The posterior lies further out in a prior's tail than bilby can rescale. The "
                "weight beyond is missing, and ln Z may be far too low."
            )
            warn(MissedWeightWarning.doubt(finding, "Widen the prior."))
        points, log_l = weighted.states[:, : self.ndim], -weighted.energies
        table = pd.DataFrame(points, columns=self.search_parameter_keys)
        result.nested_samples = table.assign(weights=weighted.weights, log_likelihood=log_l)
        result.information_gain = float(weighted.weights @ log_l - result.log_evidence)
        size = round(weighted.effective_size)
        chosen = _resampled(weighted.weights, size, np.random.default_rng([run.seed, 2]))
        result.samples, result.log_likelihood_evaluations = points[chosen], log_l[chosen]
        result.log_prior_evaluations = likelihood.priors.log_density(points[chosen]) - log_share


def _report_zeros(run: Run, likelihood: Likelihood, log_share: float) -> None:
    if likelihood.nans:
        warn(
            f"The log likelihood was NaN at {likelihood.nans:,} points, such as "
            f"{likelihood.first_nan}. They count as a likelihood of zero."
        )
    if likelihood.zeros and (lost := log_share - run.dos.log_z(0)) > 0.01:
        logger.warning(
            f"The likelihood is zero on about {-math.expm1(-lost):.0%} of the prior. bilby's "
            f"dynesty leaves that part out of the prior, and its ln Z is {lost:.2f} higher."
        )


def _meta_data(run: Run, doubts: list[str], priors: Priors) -> dict[str, Any]:
    """What a `Result` has no field for.

    bilby can save numbers, text, lists of either, and dicts and tables of those.
    """
    return {
        "warnings": doubts,
        "stop_reason": run.stop_reason,
        "modes": run.modes.iloc[:, : 3 + len(priors.keys)].to_dict("list"),
        "search": run.search,
        "calls": {phase: int(spent["calls"]) for phase, spent in run.spent.items()},
    }


def _resampled(weights: Floats, size: int, rng: np.random.Generator) -> Integers:
    """Systematic resampling, which repeats a sample only if its weight is above 1 / size."""
    marks = (rng.random() + np.arange(size)) / size
    return rng.permutation(np.searchsorted(np.cumsum(weights)[:-1], marks))


class Checkpoint:
    """A stored run, and beside it a record of the problem that it belongs to.

    `resume` compares models at a few points and to five digits, which a moved constraint or a
    small change in a large ln L would pass.
    """

    def __init__(self, path: Path, record: Path, problem: dict[str, Any]) -> None:
        self.path, self.record, self.problem = path, record, problem

    def spent(self, model: Posterior, likelihood: Likelihood) -> Spent | None:
        """By the stored run, if there is one to resume."""
        # bilby_pipe makes empty files in advance, for HTCondor to transfer.
        if not self.path.exists() or not self.path.stat().st_size:
            return None
        try:
            recorded = json.loads(self.record.read_text("utf-8"))
            for name, value in self.problem.items():
                if not _same(recorded[name], value):
                    raise ValueError(f"it was made with other {name}")
            run = load(self.path, model)
            if not _same(likelihood(run.best_state[None]).tolist(), [-run.best_energy]):
                raise ValueError("it was made with another likelihood")
        except NotBegun:
            return {}
        except (OSError, LookupError, TypeError, ValueError) as error:
            logger.warning(f"Starting afresh, and not from {self.path}: {error}")
            return None
        return run.spent

    def start_afresh(self) -> None:
        """The old run goes first, so that it never stands beside the new record."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        for file in filter(Path.exists, (self.path, self.record)):
            file.replace(f"{file}.old")
        self.record.write_text(json.dumps(self.problem), "utf-8")


def _problem(likelihood: Likelihood, settings: dict[str, Any]) -> dict[str, Any]:
    priors = likelihood.priors
    points = priors.draw(PRIOR_PROBES, np.random.default_rng(0))
    allowed = priors.allows(points)
    limits = [(key, priors.priors[key]) for key in priors.priors.constraint_keys]
    return {
        "keywords": str({name: str(value) for name, value in settings.items()}),
        "parameters": str([priors.names, priors.periodic]),
        "priors": np.quantile(points, np.linspace(0, 1, 41), axis=0).ravel().tolist(),
        "constraints": str([(key, limit.minimum, limit.maximum) for key, limit in limits]),
        "allowed points": np.packbits(allowed).tobytes().hex(),
        "values of the likelihood": likelihood(points[allowed][:LIKELIHOOD_PROBES]).tolist(),
    }


def _same(first: Any, second: Any) -> bool:
    """Text, or lists of numbers up to the rounding that differs between machines."""
    if isinstance(second, str):
        return first == second
    return len(first) == len(second) and np.allclose(first, second, rtol=1e-10, atol=0)


@contextmanager
def _signals_as_ctrl_c() -> Iterator[None]:
    """A scheduler's signals then end the run with a checkpoint too."""
    names = ("SIGTERM", "SIGALRM") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def _warnings_to_logger() -> Iterator[list[str]]:
    """Ours go to bilby's logger as they arise, and into the list. Others go their usual way."""
    doubts: list[str] = []
    usual = warnings.showwarning

    def show(message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if not issubclass(category, AnnealingWarning):
            usual(message, category, *args, **kwargs)
        elif str(message) not in doubts:
            doubts.append(str(message))
            logger.warning(doubts[-1])

    with warnings.catch_warnings():
        warnings.simplefilter("always", AnnealingWarning)
        warnings.showwarning = show
        yield doubts
