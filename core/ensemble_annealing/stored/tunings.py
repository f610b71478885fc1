"""A kernel's tuning in a checkpoint.

A tuning is the kernel's own affair. What the next one inherits from it is real numbers of fixed
shape, such as steps and masses. So those are stored by their place in it, and are put back into
a fresh tuning. Addresses and types never come from a file, nor counts that compiled code trusts.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from ..formats.dataset import Dataset
from ..models.continuous.mixture import Mixture
from ..models.continuous.moves import Moves

LISTS: dict[type, Sequence[str]] = {Moves: ["earlier"], Mixture: Mixture._fields}


def pack_tuning(tuning: Any, dataset: Dataset, place: str) -> None:
    if _is_real(tuning):
        dataset.put(**{place: tuning})
    for name, part in _parts(tuning).items():
        pack_tuning(part, dataset, f"{place}_{name}")


def unpack_tuning(template: Any, dataset: Dataset, place: str) -> Any:
    if _is_real(template):
        stored = dataset.arrays.get(place)
        if stored is None or stored.shape != np.shape(template):
            return template
        return stored if isinstance(template, np.ndarray) else type(template)(stored)
    template = _with_stored_rows(template, dataset, place)
    parts = {
        n: unpack_tuning(part, dataset, f"{place}_{n}") for n, part in _parts(template).items()
    }
    if not parts:
        return template
    if isinstance(template, tuple):
        return type(template)(**parts) if hasattr(template, "_fields") else tuple(parts.values())
    return parts if isinstance(template, dict) else replace(template, **parts)


def pack_tunings(tunings: Sequence[Any]) -> Dataset:
    """Thousands of them, as one array, since a file is slow with so many."""
    parts = [Dataset() for _ in tunings]
    for tuning, part in zip(tunings, parts, strict=True):
        pack_tuning(tuning, part, "")
    shapes = [tuple((name, each.shape) for name, each in part.arrays.items()) for part in parts]
    layouts = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
    dataset = Dataset({"layouts": list(layouts)})
    numbers = [each.ravel() for part in parts for each in part.arrays.values()]
    dataset.put(numbers=np.concatenate([[], *numbers]), layout=[layouts[each] for each in shapes])
    return dataset


def unpack_tunings(templates: Sequence[Any], dataset: Dataset) -> Iterator[Any]:
    numbers, end = dataset["numbers"], 0
    for template, layout in zip(templates, dataset["layout"], strict=True):
        part = Dataset()
        for name, shape in dataset.values["layouts"][layout]:
            start, end = end, end + math.prod(shape)
            part.arrays[name] = numbers[start:end].reshape(shape)
        yield unpack_tuning(template, part, "")


def _with_stored_rows(template: Any, dataset: Dataset, place: str) -> Any:
    """Where a tuning holds a list of two or more things, its length may come from the file."""
    names = LISTS.get(type(template), ())
    shapes = [np.shape(dataset.arrays.get(f"{place}_{name}", 0.0)) for name in names]
    rows = shapes[0][0] if names and shapes[0] else 0
    if rows < 2 or shapes != [(rows, *getattr(template, name).shape[1:]) for name in names]:
        return template
    return template._replace(**dict(zip(names, map(np.zeros, shapes), strict=True)))


def _parts(tuning: Any) -> dict[Any, Any]:
    if is_dataclass(tuning):
        return {field.name: getattr(tuning, field.name) for field in fields(tuning)}
    if isinstance(tuning, tuple):
        return dict(zip(getattr(tuning, "_fields", range(len(tuning))), tuning, strict=True))
    return tuning if isinstance(tuning, dict) else {}


def _is_real(value: Any) -> bool:
    numbers = isinstance(value, float | np.floating | np.ndarray)
    return numbers and np.asarray(value).dtype.kind == "f"
