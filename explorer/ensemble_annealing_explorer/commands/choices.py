"""From words on the command line to a model and an ensemble."""

import gzip
import os
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import ensemble_annealing as ea
from ensemble_annealing import Ensemble

from .lattices import CRYSTAL_OPTIONS, MAGNET_OPTIONS, crystal_from, magnet, potts
from .options import EnsembleOptions, LatticeOptions, flag, given, numbers
from .own_model import code_file, own_model

HEADER_BYTES = 2**24  # of a file, within which a structure has its first atom

# What makes a model, and the options that it takes.
Maker = tuple[Callable[..., ea.Model], set[str]]

BUILT_IN: dict[str, Maker] = {
    "ising": (partial(ea.Ising, size=16), {"size"}),
    "potts": (potts, {"size", "q", "lattice", "boundary"}),
    "magnet": (magnet, MAGNET_OPTIONS),
    "oscillator": (ea.Oscillator, {"dim"}),
    "schwefel": (ea.Schwefel, {"dim"}),
    **{name: (partial(ea.GoProtein, name), {"chain"}) for name in ea.GoProtein.built_in},
}
# Simplest first, since the first that has all the given controls is taken.
FAMILIES = (ea.Canonical, ea.Step, ea.Fermi, ea.Tsallis, ea.Microcanonical)


def chosen_model(
    system: str, options: LatticeOptions, cutoff: float | None = None, crystal: bool = False
) -> ea.Model:
    """With `crystal`, any file of data is read as an exchange file."""
    make, allowed = _maker(system, crystal)
    arguments = given(options) | ({} if cutoff is None else {"cutoff": cutoff})
    if extra := sorted(set(arguments) - allowed):
        raise ValueError(f"{flag(extra[0])} does not apply to {system}")
    if options.size is not None:
        arguments["size"] = _size(options.size)
    return make(**arguments)


def bond_cutoff(system: str, options: EnsembleOptions) -> tuple[float | None, EnsembleOptions]:
    """For an exchange file --cutoff is a length, unless an ensemble is named that has its own."""
    taken = (options.ensemble or "").lower() in ("step", "fermi")
    if options.cutoff is None or taken or not ea.is_exchange_file(system):
        return None, options
    length, *more = numbers("--cutoff", options.cutoff)
    if more:
        raise ValueError(
            "--cutoff takes one length for an exchange file. For energies, add --ensemble step"
        )
    return length, replace(options, cutoff=None)


def chosen_ensemble(options: EnsembleOptions) -> Ensemble | None:
    words = given(options)
    name = words.pop("ensemble", None)
    controls: dict[str, Any] = {key: numbers(flag(key), value) for key, value in words.items()}
    if name is None and not controls:
        return None
    named = [f for f in FAMILIES if name is None or f.__name__.lower() == name.lower()]
    if not named:
        known = ", ".join(family.__name__.lower() for family in FAMILIES)
        raise ValueError(f"--ensemble must be one of {known}, not {name!r}")
    for family in named:
        if set(controls) <= {field.name for field in fields(family)}:
            return family(**controls)
    flags = " and ".join(map(flag, controls))
    if name is None:
        raise ValueError(f"no ensemble takes {flags} together")
    own = ", ".join(flag(field.name) for field in fields(named[0]))
    raise ValueError(f"the {name} ensemble takes {own}, but was given {flags}")


def _maker(system: str, crystal: bool) -> Maker:
    for name, maker in BUILT_IN.items():
        if system.lower() == name.lower():
            return maker
    if code_file(system):
        return partial(own_model, system), set()
    is_file = os.path.exists(os.path.expanduser(system))
    if is_file and (crystal or ea.is_exchange_file(system)):
        return partial(crystal_from, system), CRYSTAL_OPTIONS
    if is_file and not _is_structure(system):
        return partial(_graph, system), {"kind"}
    if is_file or re.fullmatch("[1-9][0-9a-z]{3}|pdb_[0-9a-z]{8}", system.lower()):
        return partial(ea.GoProtein, system), {"chain"}
    raise ValueError(f"{system!r} is neither a file nor a built-in system ({', '.join(BUILT_IN)})")


def _graph(path: str, kind: str | None = None) -> ea.SpinGlass:
    try:
        return ea.SpinGlass.from_file(path, kind)
    except ValueError as error:
        raise ValueError(re.sub(r"kind='([\w-]+)'", r"--kind \1", str(error))) from error


def _is_structure(path: str) -> bool:
    if re.search(r"\.(pdb\d*|ent|cif|mmcif|gro)(\.gz)?$", path.lower()):
        return True
    start = b""
    with suppress(OSError, EOFError, zlib.error), Path(path).expanduser().open("rb") as file:
        packed = file.peek(2).startswith(b"\x1f\x8b")
        start = (gzip.GzipFile(fileobj=file) if packed else file).read(HEADER_BYTES)
    # Without its zero bytes and its byte order mark, text in any encoding is ASCII enough.
    lines = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").splitlines()
    return any(line.startswith((b"ATOM ", b"HETATM", b"_atom_site")) for line in lines)


def _size(text: str) -> int | tuple[int, ...]:
    if not re.fullmatch(r"\d+(\s*[x×]\s*\d+){0,2}", text.strip().lower()):
        raise ValueError(f"--size must be like 32 or 16x24, not {text!r}")
    sides = tuple(map(int, re.findall(r"\d+", text)))
    return sides if sides[1:] else sides[0]
