"""bilby's priors and likelihood, as the two functions of many points that a `Posterior` takes.

Points are rows. Only the likelihood goes to a pool, and it draws none of the run's random numbers,
so a pool changes no result.
"""

import copy
import inspect
import math
import os
import pickle
import signal
import threading
import uuid
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

import cloudpickle
import numpy as np
from bilby.core.prior import JointPrior

from .arrays import Floats

SHARE_ERROR = 0.002  # wanted in ln of the allowed share: well below the usual error of ln Z
MOST_NANS = 10_000  # before the first number
CHUNKS_PER_WORKER = 4  # since some points take longer than others


class Priors:
    """A `PriorDict` as a map from the unit cube, and the region that its constraints allow.

    A point holds the parameters in the order of `keys`. After them comes a coordinate for each
    joint prior with several modes, which picks the mode: bilby would pick it at random.
    """

    def __init__(self, priors: Any, keys: list[str]) -> None:
        # Rescaling leaves its arguments behind in conditional priors.
        self.priors, self.keys = copy.deepcopy(priors), list(keys)
        joint = [self.priors[key] for key in keys if isinstance(self.priors[key], JointPrior)]
        self.joints = list({id(prior.dist): prior.dist for prior in joint}.values())
        mixtures = [dist for dist in self.joints if getattr(dist, "nmodes", 1) > 1]
        self.names = [*keys, *map(_mode_name, mixtures)]
        self.periodic = [key for key in keys if priors[key].boundary == "periodic"]
        self.at_once = self._rescales_at_once()
        self._floors = self._least_coordinates()
        self._clipped: set[int] = set()

    def transform(self, cube: Floats) -> Floats:
        points = self._rows(np.maximum(cube, self._floors))
        beyond = (cube < self._floors).any(axis=1)
        self._clipped.update(hash(point.tobytes()) for point in points[beyond])
        return points

    def clipped(self, points: Floats) -> np.ndarray:
        """Whether each stands in for one further out in the prior's tail."""
        return np.array([hash(point.tobytes()) in self._clipped for point in points])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """With no regard to the constraints."""
        return self.transform(rng.random((count, len(self.names))))

    def allows(self, points: Floats) -> np.ndarray:
        # As for dynesty, the conversion function is not given the fixed parameters.
        columns = dict(zip(self.keys, points.T.copy(), strict=False))
        allowed = np.ones(len(points), bool)
        for dist in self.joints:
            for key, (low, high) in dist.bounds.items():
                allowed &= (low <= columns[key]) & (columns[key] <= high)
        return allowed & (np.asarray(self.priors.evaluate_constraints(columns)) > 0)

    def log_density(self, points: Floats) -> Floats:
        """Before it is normalised within the constraints."""

        def at(values: Floats) -> Any:
            named = dict(zip(self.keys, values.copy(), strict=False))
            return self.priors.ln_prob(named, axis=0, normalized=False)

        return at(points.T) if self.at_once else np.array([at(point) for point in points])

    def log_allowed_share(self, rng: np.random.Generator) -> tuple[float, float]:
        """And its error. It takes no call of the likelihood."""
        if not (self.priors.constraint_keys or self.joints):
            return 0.0, 0.0
        batch, most = (20_000, 2_000_000) if self.at_once else (4000, 100_000)
        draws, allowed, error = 0, 0, math.inf
        while allowed < 100 or (error > SHARE_ERROR and draws < most):
            allowed += int(self.allows(self.draw(batch, rng)).sum())
            draws += batch
            error = math.sqrt((1 - allowed / draws) / max(allowed, 1))
        return math.log(allowed / draws), error

    def _rescales_at_once(self) -> bool:
        """A user's own prior or condition may refuse arrays, or mix their entries up."""
        cube = np.random.default_rng(0).random((37, len(self.names)))
        singly = np.array([self._rescaled(row) for row in cube])
        try:
            return np.allclose(self._rescaled(cube.T).T, singly, rtol=1e-9, atol=0)
        except Exception:
            return False

    def _least_coordinates(self) -> Floats:
        """bilby's Gaussian and its like are infinite nearer to 0 than a float can be to 1."""
        with np.errstate(all="ignore"):
            ends = self._rows(np.where(np.eye(len(self.names)), 1e-300, 0.5))
        return np.where(np.isfinite(ends).all(axis=1), 0.0, 2.0**-53)

    def _rows(self, cube: Floats) -> Floats:
        if self.at_once:
            return self._rescaled(cube.T.copy()).T
        return np.array([self._rescaled(row.copy()) for row in cube])

    def _rescaled(self, cube: Floats) -> Floats:
        """Of one point, or of a column for each."""
        values = self._by_key(cube) if self.joints else self.priors.rescale(self.keys, cube)
        return np.array([np.reshape(value, cube.shape[1:]) for value in values], float)

    def _by_key(self, cube: Floats) -> list[Any]:
        """`PriorDict.rescale` gives all values of a joint prior in the place of its last key."""
        units = dict(zip(self.names, cube, strict=True))
        values: dict[str, Any] = {}
        for dist in self.joints:
            values |= _jointly(dist, units)
        conditional = hasattr(self.priors, "sorted_keys")
        for key in self.priors.sorted_keys_without_fixed_parameters if conditional else self.keys:
            if key not in values:
                required = self.priors.get_required_variables(key) if conditional else {}
                values[key] = self.priors[key].rescale(units[key], **required)
            self.priors[key].least_recently_sampled = values[key]
        return list(map((units | values).get, self.names))


def _mode_name(dist: Any) -> str:
    return f"mode of {', '.join(dist.names)}"


def _jointly(dist: Any, units: dict[str, Any]) -> dict[str, Any]:
    cube = np.column_stack([units[key] for key in dist.names])
    if (choice := units.get(_mode_name(dist))) is None:
        values = np.reshape(dist.rescale(cube), cube.shape)
    else:
        each = [dist.rescale(cube, mode=mode).reshape(cube.shape) for mode in range(dist.nmodes)]
        modes = np.searchsorted(dist.cumweights[:-1], choice)
        values = np.array(each)[modes, np.arange(len(cube))]
    shape = np.shape(units[dist.names[0]])
    return {key: values[:, k].reshape(shape)[()] for k, key in enumerate(dist.names)}


class PointByPoint:
    """bilby's likelihood at each of many points. This is what a pool's workers hold."""

    def __init__(self, likelihood: Any, keys: list[str], fixed: dict[str, Any], ratio: bool):
        self.likelihood, self.keys, self.fixed = likelihood, keys, fixed
        self.method = "log_likelihood_ratio" if ratio else "log_likelihood"
        # Older likelihoods take no argument, and read their own `parameters`.
        self.takes_argument = _takes_parameters(getattr(likelihood, self.method))
        self.reads_state = not (
            self.takes_argument and _takes_parameters(likelihood.log_likelihood)
        )

    def __call__(self, points: Floats) -> Floats:
        return np.array([self._at(point) for point in points], float)

    def _at(self, point: Floats) -> float:
        parameters = self.fixed | dict(zip(self.keys, point, strict=False))
        method = getattr(self.likelihood, self.method)
        try:
            if self.reads_state:
                self.likelihood.parameters.update(parameters)
            value = method(parameters=parameters) if self.takes_argument else method()
            if isinstance(value, float):
                return value
            if np.size(value) != 1 or np.asarray(value).dtype.kind not in "iuf":
                raise ValueError(f"{self.method} must return one real number, not {value!r}")
            return float(np.asarray(value).item())
        except Exception as error:
            where = dict(zip(self.keys, point.tolist(), strict=False))
            error.add_note(f"{type(self.likelihood).__name__}.{self.method} was called at {where}")
            raise


def _takes_parameters(method: Any) -> bool:
    return "parameters" in inspect.signature(method).parameters


class Likelihood:
    """ln L at many points. It is −inf where a constraint forbids them, and in place of NaN."""

    def __init__(self, priors: Priors, evaluate: Any) -> None:
        self.priors, self.evaluate = priors, evaluate
        self.nans = self.zeros = self.calls = 0
        self.first_nan: dict[str, float] = {}

    def __call__(self, points: Floats) -> Floats:
        values, allowed = np.full(len(points), -np.inf), self.priors.allows(points)
        if allowed.any():
            values[allowed] = self._without_nan(points[allowed], self.evaluate(points[allowed]))
        return values

    def _without_nan(self, points: Floats, values: Floats) -> Floats:
        nan = np.isnan(values)
        if nan.any() and not self.nans:
            self.first_nan = dict(zip(self.priors.keys, points[nan][0].tolist(), strict=False))
        self.calls, self.nans = self.calls + len(values), self.nans + int(nan.sum())
        if self.nans == self.calls >= MOST_NANS:
            raise ValueError(
                f"the log likelihood is NaN at all of {self.nans:,} points, such as "
                f"{self.first_nan}. With use_ratio=True, it needs a noise_log_likelihood."
            )
        values = np.where(nan, -np.inf, values)
        self.zeros += int((values <= -1e100).sum())
        return values


@contextmanager
def in_pool(function: PointByPoint, npool: int | None, pool: Any) -> Iterator[Any]:
    """The function, spread over the user's pool, which stays open, or over `npool` processes."""
    name, workers = uuid.uuid4().hex, npool if npool and npool > 1 else 0
    if pool is not None:
        if not hasattr(pool, "map"):
            raise ValueError(f"pool must have a map method, but it is {pool!r}")
        try:
            packed = cloudpickle.dumps(function)
        except Exception as error:
            raise ValueError(f"the likelihood cannot be sent to the pool: {error}") from error
        yield partial(_spread, pool, workers or os.cpu_count() or 1, name, packed)
    elif workers:
        # Unlike multiprocessing's pool, this one raises if a worker dies, and does not hang.
        own = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(name, function))
        try:
            yield partial(_spread, own, workers, name, None)
        finally:
            own.shutdown(cancel_futures=True)
    else:
        yield function


def _spread(pool: Any, workers: int, name: str, packed: bytes | None, points: Floats) -> Floats:
    """The likelihood may hold much data, so it is sent only after a worker has lacked it."""
    chunks = np.array_split(points, min(len(points), CHUNKS_PER_WORKER * workers))
    values = list(pool.map(_in_worker, [(name, None, chunk) for chunk in chunks]))
    if lacking := [k for k, value in enumerate(values) if value is None]:
        again = pool.map(_in_worker, [(name, packed, chunks[k]) for k in lacking])
        for k, value in zip(lacking, again, strict=True):
            values[k] = value
    return np.concatenate(values)


_worker = threading.local()  # a likelihood has state, so threads must not share one


def _start_worker(name: str, function: PointByPoint) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the run in good order
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _worker.name, _worker.function = name, function


def _in_worker(task: tuple[str, bytes | None, Floats]) -> Floats | None:
    name, packed, points = task
    if getattr(_worker, "name", None) != name:
        if packed is None:
            return None
        _worker.name, _worker.function = name, pickle.loads(packed)
    return _worker.function(points)
