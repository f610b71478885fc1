"""A magnet in words, with the numbers by which a wrong sign or a factor of two shows."""

from fractions import Fraction
from typing import Any

import numpy as np

from ...arrays import Floats
from ...trust import Doubt, OrderWarning
from .crystal import Crystal
from .hamiltonian import VECTORS, Hamiltonian
from .patterns import MOST_TWIST, Pattern, order_is_known
from .spectrum import periods_of
from .terms.terms import Terms


def formula(crystal: Crystal, terms: Terms) -> str:
    """Such as "E = −Σ J s_i s_j with J = 1 on 512 bonds, each bond counted once; s = -1, 1"."""
    given, unit = crystal.hamiltonian, _unit(crystal.hamiltonian)
    vector = given.spin in VECTORS
    along = {"xy": "s_i^x", "heisenberg": "s_i^z"}.get(str(given.spin), "s_i")
    energy = "s_i·J·s_j" if len(terms.tensors) else "J s_i·s_j" if vector else "J s_i s_j"
    energy, parts = f"E = −Σ {energy}", [*_exchange(crystal, terms), "each bond counted once"]
    if np.any(given.field):
        energy += " − h·Σ s_i" if np.ndim(given.field) else f" − h Σ {along}"
        parts.append(f"h = {_numbers(given.field)}{unit}")
    if np.any(given.tesla):
        energy += " − B·Σ μ_i s_i" if np.ndim(given.tesla) else f" − B Σ μ_i {along}"
        parts.append(f"B = {_numbers(given.tesla)} T")
    if given.anisotropies.any():
        anisotropy = given.anisotropy if given.uniaxial is None else given.uniaxial
        square = f"({along})²" if vector else "s_i²"
        terms_by_rank = f"K Σ {square}", f"Σ K_i {square}", "Σ s_i·K·s_i", "Σ s_i·K_i·s_i"
        energy += f" − {terms_by_rank[np.ndim(anisotropy)]}"
        many = np.ndim(anisotropy) == 3
        parts.append("a K for each site" if many else f"K = {_numbers(anisotropy)}{unit}")
    for name, strength in given.others.items():
        energy += f" + Σ {name}(s_i)"
        parts.append(f"{name} = {strength:g}{unit}")
    if given.moments is not None:
        alike = not np.ptp(given.site_moments.round(4))
        parts.append(f"μ = {_numbers(given.site_moments[0] if alike else given.moments)} μ_B")
    if vector:
        spins = f"{'XY' if given.spin == 'xy' else 'Heisenberg'} spins of length 1"
    else:
        spins = "s = " + ", ".join(f"{value:g}" for value in given.given_values)
    if given.composition:
        spins += f" on {', '.join(map(str, given.composition))} sites"
    sums = "" if given.by_shell else f"; {sums_of(crystal)}"
    return f"{energy} with {', '.join(parts)}; {spins}{sums}"


def sums_of(crystal: Crystal) -> str:
    """Such as "Σ J = 4 for a site, mean-field T_c = 4"."""
    given, sums = crystal.hamiltonian, crystal.exchange_sums
    low, high = f"{sums.min():.5g}", f"{sums.max():.5g}"
    alike = np.ptp(sums) <= 1e-3 * np.abs(sums).max()
    span = f"{sums.mean():.5g}" if alike else f"{low} to {high}"
    words = f"Σ J = {span}{_unit(given)} for a site, mean-field T_c = {temperature_of(crystal)}"
    return f"{words}, both from the mean over all cells" if given.disorder else words


def temperature_of(crystal: Crystal) -> str:
    given = crystal.hamiltonian
    return f"{crystal.mean_field_temperature / given.boltzmann:.4g}{' K' if given.unit else ''}"


def order_of(crystal: Crystal, pattern: Pattern, named: bool) -> str:
    """A sentence on the dimension, and one on the order."""
    kinds = "a finite cluster", "a chain", "a sheet or a film", "a bulk crystal"
    count = crystal.dimension
    words = f"The bonds repeat in {count} direction{'s' * (count != 1)}: {kinds[count]}. "
    if not (named or order_is_known(crystal, pattern)):
        why = "Many patterns of spins are equally good" if crystal.spectrum else "The cell is large"
        return f"{words}{why}, so the order is not known."
    words += f"The order is {pattern.name}"
    if pattern.waves.any():
        words += f", with the wave vector {' or '.join(map(_wave, pattern.waves[:3]))}"
        words += " or others like it" * (len(pattern.waves) > 3)
    directions, components = pattern.directions, crystal.hamiltonian.components
    if len(directions) == components:
        return words + "."
    if len(directions) == 1:
        return f"{words}, along {_direction(directions[0])}."
    return f"{words}, in the plane across {_direction(np.cross(*directions))}."


def doubts_about(crystal: Crystal, pattern: Pattern, twist: float) -> list[Doubt]:
    """Where the order parameter of this lattice is not that of the crystal."""
    if crystal.unbonded_sheets:
        finding = (
            "The lattice falls into sheets with no bond between them, and each orders in its own "
            "direction."
        )
        return [OrderWarning.doubt(finding, f"For one sheet, take the size {_one_sheet(crystal)}.")]
    lattice = crystal.hamiltonian.lattice
    if crystal.dimension < 2 or twist <= MOST_TWIST:
        return []
    return [OrderWarning.doubt(f"The size {lattice.size} does not fit {misfit_of(pattern)}")]


def misfit_of(pattern: Pattern) -> str:
    """The end of a sentence that starts with the sizes that do not fit."""
    periods = np.lcm.reduce([periods_of(wave) for wave in pattern.waves])
    fitting = "Each side times that vector should be near a whole number."
    if periods.all():
        fitting = f"The sides should be multiples of {tuple(periods.tolist())}."
    return (
        f"the order, whose wave vector is {_wave(pattern.waves[0])}. The periodic edges frustrate "
        f"it, so the results are not those of a large crystal. {fitting}"
    )


def _one_sheet(crystal: Crystal) -> tuple[int, ...]:
    sides = enumerate(crystal.hamiltonian.lattice.size)
    return tuple(side if axis in crystal.bulk_axes else 1 for axis, side in sides)


def _exchange(crystal: Crystal, terms: Terms) -> list[str]:
    given, unit = crystal.hamiltonian, _unit(crystal.hamiltonian)
    if not given.by_shell:
        source = "a matrix" if given.by_matrix else f"the {len(given.bonds):,} bonds of a cell"
        return [f"J from {source}{unit and ' in' + unit} on {len(terms.neighbours) // 2:,} bonds"]
    lattice, several = given.lattice, len(given.exchange) > 1
    shifts = np.abs(given._given_bonds[0].shifts)
    copies = np.where(lattice.periodic, lattice.size, lattice.size - shifts).prod(axis=1)
    counts = np.bincount(given.shells, copies, len(given.exchange))
    return [
        f"J{shell if several else ''} = {_numbers(j)}{unit} on {count:,.0f} bonds"
        for shell, (j, count) in enumerate(zip(given.exchange, counts, strict=True), 1)
        if np.any(j) or not several
    ]


def _unit(given: Hamiltonian) -> str:
    return f" {given.unit}" if given.unit else ""


def _numbers(values: Any) -> str:
    if not isinstance(values, tuple):
        return f"{values:g}"
    return f"({', '.join(map(_numbers, values[:4]))}{', …' * (len(values) > 4)})"


def _wave(wave: Floats) -> str:
    parts = zip(wave, periods_of(wave), strict=True)
    words = (str(Fraction(round(q * n), n)) if n else f"{q:.3f}" for q, n in parts)
    return f"({', '.join(words)})"


def _direction(vector: Floats) -> str:
    vector = vector * np.sign(vector[np.abs(vector).argmax()])
    if vector.max() > 0.999:
        return "xyz"[vector.argmax()]
    return f"({', '.join(f'{part + 0:g}' for part in vector.round(2))})"
