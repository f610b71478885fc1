"""Datasets as netCDF files: written atomically, and read with suspicion."""

import io
import json
import os
import uuid
from importlib.metadata import version
from pathlib import Path

import h5py
import numpy as np
import xarray as xr

from .dataset import Dataset

FORMAT, VERSION = "ensemble-annealing run", 1
MOST_BYTES = 16 * 2**30  # of arrays in a file, unpacked
MOST_UPLOADED_BYTES = 2**30
SIGNATURE = b"\x89HDF\r\n\x1a\n"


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
        with h5py.File(io.BytesIO(content)) as file:
            problem = _objection(file, most_bytes)
        if not problem:
            stored = xr.load_stored(io.BytesIO(content), engine="h5netcdf", decode_cf=True)
            own = set(stored.attrs) - {"format", "format_version", "package_version"}
            values = {key: json.loads(stored.attrs[key]) for key in own}
    except Exception as error:  # HDF5 reports damage under many types
        raise ValueError(f"{name} is truncated or damaged ({error})") from error
    if problem:
        raise ValueError(f"{name} {problem}")
    arrays = {str(key): variable.values for key, variable in stored.variables.items()}
    axes = {str(key): tuple(map(str, variable.dims)) for key, variable in stored.variables.items()}
    return Dataset(values, arrays, axes)


def _objection(file: h5py.File, most_bytes: int) -> str | None:
    if str(file.attrs.get("format")) != FORMAT:
        return "is not a stored run: it is a netCDF or HDF5 file of something else"
    if (found := int(np.ravel(file.attrs["format_version"])[0])) > VERSION:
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
        if not isinstance(item, h5py.Dataset) or item.is_virtual or item.external:
            return f"is not a stored run: {key!r} is not an array within the file"
        if item.dtype.kind not in "biufc":
            return f"is not a stored run: {key!r} does not hold numbers"
        size += item.nbytes
    if size > most_bytes:
        return f"unpacks to {size / 2**30:.1f} GB, above the limit of {most_bytes / 2**30:g} GB"
    return None


def _filters(array: np.ndarray) -> dict[str, bool | int]:
    """A checksum on everything. Only whole numbers, such as spins, are worth compressing."""
    squeeze = {"zlib": True, "complevel": 1} if array.dtype.kind in "biu" else {}
    return {"fletcher32": True, **squeeze}


def _plain(value: np.ndarray | np.generic) -> object:
    return value.tolist()
