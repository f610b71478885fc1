"""Nested tuples, records and arrays as two arrays of bytes, and back.

A file can only name the kinds of record that the reader lists, and they hold nothing but data.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from ..formats.dataset import Dataset
from ..history import History

_SEQUENCES: dict[str, Callable[[Any], Any]] = {"tuple": tuple, "list": list, "History": History}


def pack_tree(tree: Any, most_bytes: float) -> Dataset | None:
    """None if its arrays take more than so many bytes."""
    arrays: list[np.ndarray] = []
    known: dict[int, list[Any]] = {}
    size = 0

    def outline(node: Any) -> Any:
        nonlocal size
        if isinstance(node, np.ndarray):
            if id(node) not in known:
                # It keeps the order of its axes in memory, by which NumPy's sums are rounded.
                axes = np.argsort(-np.abs(node.strides), kind="stable")
                arrays.append(laid_out := node.transpose(axes))
                back = axes.argsort().tolist()
                known[id(node)] = ["array", node.dtype.str, laid_out.shape, size, back]
                size += node.nbytes
            return known[id(node)]
        if isinstance(node, bytes):
            return ["bytes", node.hex()]
        if isinstance(node, dict):
            return ["dict", *([outline(key), outline(value)] for key, value in node.items())]
        if isinstance(node, tuple | list | History):
            return [type(node).__name__, *map(outline, node)]
        if is_dataclass(node):
            return [type(node).__name__, *(outline(getattr(node, f.name)) for f in fields(node))]
        return node.item() if isinstance(node, np.generic) else node

    text = json.dumps(outline(tree), separators=(",", ":")).encode()
    if size > most_bytes:
        return None
    dataset, numbers = Dataset(), b"".join(array.tobytes() for array in arrays)
    # As doubles they are not compressed, which would be slow and gain little.
    padded = numbers + bytes(8 - len(numbers) % 8)
    dataset.put(outline=np.frombuffer(text, np.uint8), numbers=np.frombuffer(padded))
    return dataset


def unpack_tree(dataset: Dataset, records: Mapping[str, type]) -> Any:
    numbers = dataset["numbers"].tobytes()

    def grown(node: Any) -> Any:
        if not isinstance(node, list):
            return node
        kind, *parts = node
        if kind == "array":
            dtype, shape, offset, axes = np.dtype(parts[0]), *parts[1:]
            if dtype.kind not in "biufc":
                raise TypeError("an array holds no numbers")
            return np.ndarray(shape, dtype, numbers, offset).copy().transpose(axes)
        if kind == "bytes":
            return bytes.fromhex(parts[0])
        if kind == "dict":
            return {grown(key): grown(value) for key, value in parts}
        if kind in _SEQUENCES:
            return _SEQUENCES[kind](map(grown, parts))
        return records[kind](*map(grown, parts))

    return grown(json.loads(dataset["outline"].tobytes()))
