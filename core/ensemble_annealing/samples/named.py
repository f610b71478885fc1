"""Arrays of parameters that also know their names."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Self, TypeAlias

import numpy as np

from ..arrays import States

Places: TypeAlias = Mapping[str, int | list[int]]


def places_of(names: Sequence[str]) -> Places:
    """The column of each name. `w[0]`, `w[1]` and so on also make the vector `w`."""
    columns = {name: index for index, name in enumerate(names)}
    places: dict[str, int | list[int]] = {}
    for name, index in columns.items():
        if (stem := name.removesuffix("[0]")) not in columns:
            entries = [f"{stem}[{k}]" for k in range(sum(n.startswith(f"{stem}[") for n in names))]
            if all(entry in columns for entry in entries):
                places[stem] = [columns[entry] for entry in entries]
        places[name] = index
    return places


class Named(np.ndarray):
    """One state or many, in which `["slope"]` is one parameter, as in the dict of a prior.

    Rows and copies keep the names. Other arrays that are made from it have none.
    """

    places: Places = MappingProxyType({})
    fixed: Mapping[str, float] = MappingProxyType({})

    @classmethod
    def of(cls, states: States, places: Places, fixed: Mapping[str, float]) -> Self:
        named = states.view(cls)
        named.places, named.fixed = places, fixed
        return named

    def keys(self) -> list[str]:
        """The names, with each vector as one, so that `function(**state)` works."""
        vectors = tuple(f"{k}[" for k, place in self.places.items() if isinstance(place, list))
        return [name for name in self.places if not name.startswith(vectors)] + [*self.fixed]

    def copy(self, order: Any = "C") -> Self:
        return self.of(np.array(self, order=order), self.places, self.fixed)

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> Self:
        return self.copy()

    def __getitem__(self, key: Any) -> Any:
        plain = np.asarray(self)
        if not isinstance(key, str):
            rows = plain.ndim == 2 and not isinstance(key, tuple) and np.ndim(key) < 2
            return self.of(plain[key], self.places, self.fixed) if rows else plain[key]
        if key in self.fixed:
            return np.full(plain.shape[:-1], self.fixed[key])[()]
        if key not in self.places:
            raise KeyError(f"{key!r} is none of the parameters {', '.join(self.keys()[:20])}")
        return plain[..., self.places[key]][()]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce__(self) -> Any:
        return self.of, (np.asarray(self), dict(self.places), dict(self.fixed))
