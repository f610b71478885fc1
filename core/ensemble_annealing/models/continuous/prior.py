"""A prior as the user wrote it, read into a map from standard normal coordinates to parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ...arguments import unwrapped, whole_number
from ...arrays import Floats
from .landscape import Quantiles
from .tabulation import Table, as_quantiles, normal_table, table_of

MOST_DIMENSIONS = 1000

_KINDS = (
    "a frozen scipy.stats distribution such as stats.norm(0, 1), a multivariate normal, or "
    "(low, high)"
)


@dataclass(frozen=True)
class Naming:
    """Where each name of a dict stands in the vector of parameters."""

    places: Mapping[str, int | slice]
    fixed: Mapping[str, Any]

    @property
    def names(self) -> tuple[str, ...]:
        names: list[str] = []
        for name, place in self.places.items():
            if isinstance(place, slice):
                names += [f"{name}[{index}]" for index in range(place.stop - place.start)]
            else:
                names.append(name)
        return tuple(names)


@dataclass(frozen=True)
class ByName:
    """A function of a dict, as a function of one point or of many."""

    function: Callable[[dict[str, Any]], Any]
    naming: Naming

    def __call__(self, points: Floats) -> Any:
        places = self.naming.places
        value = self.function(
            {name: points.T[place].T for name, place in places.items()} | dict(self.naming.fixed)
        )
        if isinstance(value, Mapping) and value.keys() >= places.keys():  # a gradient
            columns = [np.reshape(value[name], (*points.shape[:-1], -1)) for name in places]
            return np.concatenate(columns, axis=-1)
        return value


@dataclass(frozen=True)
class Prior:
    """Either tables of the quantiles, or the user's transform of the unit cube."""

    dim: int
    quantiles: Quantiles
    transform: Any = None
    naming: Naming | None = None


def read_prior(prior: Any, dim: int | None) -> Prior:
    dim = None if dim is None else whole_number("dim", dim, 1, MOST_DIMENSIONS)
    fixed, prior = None, _without_pandas(prior)
    if isinstance(prior, Mapping):
        if not all(isinstance(name, str) for name in prior):
            raise ValueError(f"the names in a prior must be strings, not {list(prior)!r}")
        fixed = {name: unwrapped(value) for name, value in prior.items() if _is_number(value)}
        if lost := [name for name, value in fixed.items() if value != value]:
            raise ValueError(f"prior[{lost[0]!r}] is fixed at NaN")
        entries = {name: value for name, value in prior.items() if name not in fixed}
        if not entries:
            raise ValueError("the prior leaves no parameter free: give at least one a distribution")
    elif _is_normal_vector(prior):
        entries = {0: prior}
    elif hasattr(prior, "cdf") or (isinstance(prior, tuple) and _is_pair(prior)):
        entries = dict.fromkeys(range(dim or 1), prior)
    elif callable(prior):
        if dim is None:
            raise ValueError(
                "a prior that is a unit-cube transform needs dim, the cube's dimension"
            )
        return Prior(dim, Quantiles(), prior)
    elif _is_list(prior) and len(prior):
        entries = dict(enumerate(prior))
    else:
        raise ValueError(
            f"prior must be a list or a dict whose entries are each {_KINDS}; or else a function "
            f"from the unit cube to the parameters; not {prior!r}"
        )
    whole_number("the prior's length", len(entries), 1, MOST_DIMENSIONS)
    quantiles, places = _tabulated(entries)
    count = whole_number("the prior's length", len(quantiles.rows), 1, MOST_DIMENSIONS)
    if dim not in (None, count):
        raise ValueError(f"dim is {dim}, but the prior lists {count} parameters")
    return Prior(count, quantiles, None, None if fixed is None else Naming(places, fixed))


def _tabulated(entries: Mapping[Any, Any]) -> tuple[Quantiles, dict[Any, int | slice]]:
    known: dict[Any, Table] = {}
    tables: list[Table] = []
    factors, places = [], dict[Any, int | slice]()
    for key, entry in entries.items():
        name, first = f"prior[{key!r}]", len(tables)
        if _is_normal_vector(entry):
            widths, factor = _widths_and_factor(entry, name)
            tables += map(normal_table, entry.mean, widths)
            places[key] = slice(first, len(tables))
        else:
            same = tuple(map(float, entry)) if _is_pair(entry) else id(entry)
            if same not in known:
                known[same] = table_of(_distribution(entry, name), name)
            tables.append(known[same])
            places[key], factor = first, np.ones((1, 1))
        factors.append(factor)
    correlated = any(len(factor) > 1 for factor in factors)
    return as_quantiles(tables, block_diag(*factors) if correlated else np.empty((0, 0))), places


def _distribution(entry: Any, name: str) -> Any:
    """With the methods of SciPy's classic distributions."""
    if _is_pair(entry):
        from scipy.stats import uniform  # slow to import

        low, high = map(float, entry)
        if not 0 < high - low < np.inf:
            raise ValueError(f"{name} must be finite bounds with low < high, not {entry!r}")
        return uniform(low, high - low)
    if hasattr(entry, "icdf") and hasattr(entry, "iccdf"):
        return _Classic(entry)
    if type(getattr(entry, "dist", None)).__name__ == "vonmises_gen":
        from scipy.stats import vonmises_line

        return vonmises_line(*entry.args, **entry.kwds)  # one turn; SciPy's goes round for ever
    if _is_number(entry):
        raise ValueError(f"{name} is the number {entry}: only a dict can hold fixed values")
    if not all(hasattr(entry, method) for method in ("ppf", "isf", "support")):
        raise ValueError(f"{name} is {entry!r}, but must be {_KINDS}")
    return entry


class _Classic:
    """One of SciPy's newer distributions, such as `stats.Normal()`, under the older names."""

    def __init__(self, new: Any) -> None:
        self.ppf, self.isf, self.support = new.icdf, new.iccdf, new.support
        self.cdf, self.logcdf, self.logsf = new.cdf, new.logcdf, new.logccdf
        self.logpdf = new.logpdf
        # Both kinds have a `pmf`, and SciPy does not export their base classes.
        if any(kind.__name__ == "DiscreteDistribution" for kind in type(new).__mro__):
            self.pmf = new.pmf


def _widths_and_factor(normal: Any, name: str) -> tuple[Floats, Floats]:
    """The standard deviations, and the Cholesky factor of the correlations."""
    widths = np.sqrt(np.diag(normal.cov))
    try:
        if widths.min() > 0 and np.isfinite(normal.mean).all():
            return widths, np.linalg.cholesky(normal.cov / np.outer(widths, widths))
    except np.linalg.LinAlgError:
        pass
    raise ValueError(f"{name} needs a finite mean and a covariance that is not singular")


def _is_normal_vector(entry: Any) -> bool:
    return type(entry).__name__ == "multivariate_normal_frozen"


def _is_list(entry: Any) -> bool:
    if hasattr(entry, "__array__"):
        return np.ndim(entry) > 0
    return isinstance(entry, Sequence) and not isinstance(entry, str | bytes)


def _is_pair(entry: Any) -> bool:
    return _is_list(entry) and len(entry) == 2 and all(map(_is_number, entry))


def _is_number(entry: Any) -> bool:
    return isinstance(unwrapped(entry), Real)


def _without_pandas(prior: Any) -> Any:
    """A Series of distributions is a dict if it has names. A DataFrame has a row for each pair."""
    if not hasattr(prior, "iloc"):
        return prior
    entries = list(prior.to_numpy())
    named = all(isinstance(name, str) for name in prior.index)
    return dict(zip(prior.index, entries, strict=True)) if named else entries
