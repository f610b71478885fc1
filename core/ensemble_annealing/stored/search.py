"""A run's search and its peaks as a dataset, and back."""

from dataclasses import fields
from typing import Any

import numpy as np

from ..formats.dataset import Dataset
from ..models.continuous.frame import Frame
from ..samples.peaks import Peaks, Search

_PLAIN: dict[str, Any] = {f.name: f.type for f in fields(Search) if f.type in (int, float, str)}
_OF_PEAKS = ("states", "energies", "spreads", "modes")


def pack_search(search: Search) -> Dataset:
    peaks = search.peaks
    dataset = Dataset({name: getattr(search, name) for name in _PLAIN} | {"beta": peaks.beta})
    dataset.put("peak", **{name: getattr(peaks, name) for name in _OF_PEAKS})
    periodic = peaks.frame.flat.astype(np.int8)
    dataset.put("parameter", periodic=periodic, points=search.points, dips=search.dips)
    return dataset


def unpack_search(dataset: Dataset) -> Search:
    frame = Frame(dataset["periodic"] > 0, np.zeros(len(dataset["periodic"])))
    peaks = Peaks(frame, float(dataset.values["beta"]), *(dataset[name] for name in _OF_PEAKS))
    plain = {name: kind(dataset.values[name]) for name, kind in _PLAIN.items()}
    return Search(peaks, dataset["points"], dataset["dips"], **plain)
