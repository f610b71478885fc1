"""The plain form in which anything is stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


@dataclass
class Dataset:
    """Values that JSON can hold, and named arrays of numbers with named axes."""

    values: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    axes: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def put(self, axis: str | None = None, /, **arrays: ArrayLike) -> None:
        """Arrays that share their first axis, if one is named. Others are named after the array."""
        for name, values in arrays.items():
            self.arrays[name] = array = np.asarray(values)
            own = [f"{name}_{index}" for index in range(array.ndim)]
            self.axes[name] = tuple([axis, *own[1:]] if axis else own)

    def put_part(self, name: str, part: "Dataset") -> None:
        self.values[name] = part.values
        for key, array in part.arrays.items():
            self.arrays[f"{name}_{key}"] = array
            self.axes[f"{name}_{key}"] = tuple(f"{name}_{axis}" for axis in part.axes[key])

    def part(self, name: str) -> "Dataset":
        def inner(entries: Mapping[str, Any]) -> dict[str, Any]:
            prefix = f"{name}_"
            return {k.removeprefix(prefix): v for k, v in entries.items() if k.startswith(prefix)}

        axes = {
            key: tuple(axis.removeprefix(f"{name}_") for axis in axes)
            for key, axes in inner(self.axes).items()
        }
        return Dataset(self.values[name], inner(self.arrays), axes)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.arrays[name]
