"""From a crystal's exchange file to the arguments of `Magnet`."""

from typing import Any

import numpy as np

from ...arguments import number_between
from ...formats.exchange import read_exchange
from ...formats.text import Source
from ...trust import InputWarning, warn
from .bonds import CellBonds
from .crystal import Crystal, rank
from .description import temperature_of
from .hamiltonian import Hamiltonian
from .lattice import SAME_DISTANCE, Lattice

NOISE = 1e-4  # of Σ |J|: bonds across a vacuum that add up to less do not make a sheet a crystal


def arguments_from(
    source: Source, cutoff: float | None, given: dict[str, Any]
) -> tuple[dict[str, Any], tuple[str, ...], tuple[str, ...]]:
    """On the least lattice that holds the bonds. Also the labels of the sites, and the notes.

    given: the user's own arguments, which replace the file's.
    """
    _refuse_what_cannot_hold(given, cutoff)
    cutoff = None if cutoff is None else number_between("cutoff", cutoff)
    read = read_exchange(source)
    doubts = [InputWarning.doubt(doubt) for doubt in read.doubts]
    for doubt in doubts:
        warn(doubt)
    cell = Lattice.from_cell(read.cell, read.positions, 1)
    bonds = CellBonds.checked(cell, read.first, read.second, read.shifts, read.exchange)
    bonds, notes = bonds.for_spins(3), [*read.notes, *doubts]
    lengths = np.linalg.norm(bonds.spans(cell), axis=1)
    anisotropy = 0.0 if read.anisotropy is None else read.anisotropy
    if read.spin == "ising" and read.anisotropy is not None:
        anisotropy = read.anisotropy[:, 2, 2]
    arguments = {
        "spin": read.spin,
        "anisotropy": anisotropy,
        "unit": "meV",
        "moments": read.moments,
    }

    def on_least_lattice(bonds: CellBonds) -> dict[str, Any]:
        return arguments | {"lattice": cell._resized(bonds.reach + 1), "exchange": bonds}

    def mean_field(bonds: CellBonds) -> str:
        rest: dict[str, Any] = {"field": 0.0, "tesla": 0.0, "composition": None, "others": {}}
        return temperature_of(Crystal(Hamiltonian(**on_least_lattice(bonds), **rest)))

    if cutoff is not None:
        if not len(near := bonds[lengths <= cutoff * (1 + SAME_DISTANCE)]):
            raise ValueError(
                f"a cutoff of {cutoff:g} Å leaves no bond of {read.name}, whose shortest is "
                f"{lengths.min():.3f} Å"
            )
        notes.append(
            f"The cutoff of {cutoff:g} Å keeps {len(near):,} of {len(bonds):,} bonds, and takes "
            f"the mean-field T_c from {mean_field(bonds)} to {mean_field(near)}."
        )
        bonds = near
    if len(strong := _without_noise(bonds)) < len(bonds):
        notes.append(
            f"Left out {len(bonds) - len(strong):,} bonds that alone join the sheets or chains of "
            f"this crystal, since together they are less than {NOISE:g} of Σ |J|."
        )
    stated = {"exchange": bonds, "anisotropy": read.anisotropy, "moments": read.moments}
    notes += [
        f"The argument `{name}` replaces what the file gives for it."
        for name, value in stated.items()
        if name in given and value is not None
    ]
    return on_least_lattice(strong) | given, read.labels, tuple(notes)


def _refuse_what_cannot_hold(given: dict[str, Any], cutoff: float | None) -> None:
    if "lattice" in given:
        raise ValueError("the file gives the lattice. Choose its number of cells with size.")
    if given.get("unit") not in (None, "meV"):
        raise ValueError(
            f"the file's energies are converted to meV, so unit cannot be {given['unit']!r}"
        )
    if "exchange" in given and cutoff is not None:
        raise ValueError("cutoff is for the file's bonds, which exchange replaces: give only one")


def _without_noise(bonds: CellBonds) -> CellBonds:
    """If the crystal has a lower dimension without its faintest bonds, then without those few."""
    weakest_first = np.argsort(bonds.sizes, kind="stable")
    faint = np.zeros(len(bonds), bool)
    faint[weakest_first] = bonds.sizes[weakest_first].cumsum() < NOISE * bonds.sizes.sum()
    dimension = rank((strong := bonds[~faint]).periods)
    if dimension == rank(bonds.periods):
        return bonds
    for axis in range(bonds.shifts.shape[1]):  # those within a sheet stay, where that is plain
        within = ~faint | (bonds.shifts[:, axis] == 0)
        if rank(bonds[within].periods) == dimension:
            return bonds[within]
    return strong
