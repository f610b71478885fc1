"""Saving and loading runs."""

import os
from dataclasses import replace
from pathlib import Path

from ..models.identity import reproduces, same_system
from ..models.model import Model
from ..run import Run
from ..settings import checked_model
from . import netcdf
from .runs import pack_run, unpack_run

Source = str | os.PathLike[str] | bytes


def to_bytes(run: Run) -> bytes:
    return netcdf.encode(pack_run(run))


def save(run: Run, path: str | os.PathLike[str]) -> None:
    netcdf.write_atomically(path, to_bytes(run))


def load(source: Source, model: Model | None) -> Run:
    if isinstance(source, bytes):
        name, content, limit = "the file", source, netcdf.MOST_UPLOADED_BYTES
    else:
        name, content, limit = os.fspath(source), _read(source), netcdf.MOST_BYTES
    parcel = netcdf.decode(name, content, limit)
    try:
        run = unpack_run(parcel)
        # Compiled kernels trust the energies of the states that they start from.
        sound = not run.model.discrete or reproduces(run.model, run._stored_walkers())
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{name} is damaged: {type(error).__name__}, {error}") from error
    if not sound:
        raise ValueError(f"{name} is damaged: its states do not have their stored energies")
    if model is None:
        return run
    if not same_system(run.model, checked_model(model), run._stored_walkers(8)):
        raise ValueError(f"{name} is a run of another model: {run.model}, not this {model}")
    return replace(run, model=model)


def _read(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).open("rb") as file:
            start = file.read(len(netcdf.SIGNATURE))
            return start + file.read() if start == netcdf.SIGNATURE else start
    except OSError as error:
        raise ValueError(f"cannot read {os.fspath(path)}: {error.strerror}") from error
