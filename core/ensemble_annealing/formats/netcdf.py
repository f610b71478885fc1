"""Datasets as netCDF files: written atomically, and read with suspicion."""

import io
import json
import os
import uuid
from fnmatch import fnmatchcase
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from .dataset import Dataset
from .hdf5 import attribute, bytes_in_memory, check_storage, is_axis_only

FORMAT, VERSION = "ensemble-annealing run", 8
MOST_BYTES = 16 * 2**30  # of a file's arrays, in memory
MOST_UPLOADED_BYTES = 2**30
SIGNATURE = b"\x89HDF\r\n\x1a\n"

# No other variable is read.
VARIABLES = (
    *("energy", "log_g*", "fluctuation*", "best_state*", "state*", "swap_rates", "journeys"),
    *("block_*", "schedule_*", "lead_in_*", "model_*", "sampled_*", "search_*", "resume_*"),
)


def encode(dataset: Dataset) -> bytes:
    variables = {name: (dataset.axes[name], array) for name, array in dataset.arrays.items()}
    attributes = {
        "format": FORMAT,
        "format_version": VERSION,
        "package_version": version("ensemble-annealing"),
        **{name: json.dumps(value, default=_plain) for name, value in dataset.values.items()},
    }
    encoding = {
        name: {"_FillValue": None} | (_filters(array) if array.ndim and array.size else {})
        for name, array in dataset.arrays.items()
    }
    # HDF5 does not survive a full disk, so it only ever writes to memory.
    buffer = io.BytesIO()
    content = xr.Dataset(variables, attrs=attributes)
    content.to_netcdf(buffer, engine="h5netcdf", encoding=encoding)  # type: ignore[call-overload]
    return buffer.getvalue()


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """Whatever happens, the path holds either its old content or all of the new."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def decode(name: str, content: bytes, most_bytes: int) -> Dataset:
    if not content.startswith(SIGNATURE):
        raise ValueError(
            f"{name} is not a stored run: it is {'no netCDF-4 file' if content else 'empty'}"
        )
    try:
        # Not through xarray, which pads and rescales variables past the sizes that they declare.
        with h5py.File(io.BytesIO(content)) as file:
            problem = _objection(file, most_bytes)
            if not problem:
                return Dataset(_values(file, len(content)), *_arrays(file))
    except Exception as error:  # HDF5 reports damage under many types
        raise ValueError(f"{name} is truncated or damaged ({error})") from error
    raise ValueError(f"{name} {problem}")


def _objection(file: h5py.File, most_bytes: int) -> str | None:
    if str(attribute(file, "format")) != FORMAT:
        return "is not a stored run: it is a netCDF or HDF5 file of something else"
    if (found := int(np.ravel(attribute(file, "format_version"))[0])) > VERSION:
        return (
            f"has format version {found}, from a newer ensemble-annealing than this one, which "
            f"reads up to version {VERSION}: upgrade to open it"
        )
    size = 0
    for key in file:
        # HDF5 can point into other files on this machine, which a stored run never does.
        if not isinstance(file.get(key, getlink=True), h5py.HardLink):
            return f"is not a stored run: {key!r} is a link"
        item = file[key]
        if isinstance(item, h5py.Datatype):  # netCDF's description of complex numbers
            continue
        if not isinstance(item, h5py.Dataset) or item.is_virtual or item.external:
            return f"is not a stored run: {key!r} is not an array within the file"
        if item.dtype.kind not in "biufc":
            return f"is not a stored run: {key!r} does not hold numbers"
        size += 0 if is_axis_only(item) else bytes_in_memory(key, item)
    if size > most_bytes:
        return f"unpacks to {size / 2**30:.1f} GB, above the limit of {most_bytes / 2**30:g} GB"
    return None


def _values(file: h5py.File, most_characters: int) -> dict[str, Any]:
    values = {}
    for key in set(file.attrs) - {"format", "format_version", "package_version", "_NCProperties"}:
        text = attribute(file, key)
        if (most_characters := most_characters - len(text)) < 0:
            raise ValueError("its attributes are longer than the file")
        values[key] = json.loads(text)
    return values


def _arrays(file: h5py.File) -> tuple[dict[str, np.ndarray], dict[str, tuple[str, ...]]]:
    arrays, axes, names = {}, {}, {item: key for key, item in file.items()}
    for key, item in file.items():
        name = key.removeprefix("_nc4_non_coord_")
        if not any(fnmatchcase(name, known) for known in VARIABLES) or is_axis_only(item):
            continue
        check_storage(name, item)
        boolean = str(attribute(item, "dtype")) == "bool"  # which netCDF keeps as bytes
        arrays[name] = np.asarray(item[()], bool if boolean else item.dtype.newbyteorder("="))
        axes[name] = tuple(
            names[axis[0]] if len(axis) else name if item.is_scale else f"{name}_{index}"
            for index, axis in enumerate(item.dims)
        )
    return arrays, axes


def _filters(array: np.ndarray) -> dict[str, bool | int]:
    """A checksum on everything. Only whole numbers, such as spins, are worth compressing."""
    squeeze = {"zlib": True, "complevel": 1} if array.dtype.kind in "biu" else {}
    return {"fletcher32": True, **squeeze}


def _plain(value: np.ndarray | np.generic) -> object:
    return value.tolist()
