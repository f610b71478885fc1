"""Where a magnet's run ends, in which family of ensembles, and how hard its walkers work."""

import math
from dataclasses import replace

import numpy as np

from ...ensembles.canonical import Canonical
from ...ensembles.ensemble import Ensemble
from ...ensembles.microcanonical import Microcanonical
from ...scales import Scales
from ..model import Effort
from .crystal import Crystal
from .fast.discrete import favours_vacancies
from .hamiltonian import Hamiltonian
from .patterns import Pattern
from .terms.terms import VALUES, Terms

MOST_LEVELS = 500  # within the scatter of random states, for energies to count as discrete
MOST_SWITCHED_SITES = 1024  # for the kernel's jump between a full and an empty lattice to succeed


def scales(crystal: Crystal, terms: Terms, pattern: Pattern) -> Scales:
    hamiltonian, discrete = crystal.hamiltonian, terms.kind == VALUES
    largest = np.abs(terms.values).max() if discrete else 1.0
    gap = _gap(terms, bool(hamiltonian.composition)) if discrete else 0.0
    scatter = terms.typical_field * largest * np.ptp(terms.values) / 2 if discrete else np.inf
    ground = None
    if terms.axial and not (pattern.frustrated or _competing(hamiltonian, pattern)):
        exchange = np.abs(terms.couplings).sum() / 2 * largest**2
        local = abs(terms.fields[0]) * largest + _anisotropy(hamiltonian, terms) * largest**2
        ground = -float(exchange + terms.sites * local) * terms.unit
    return Scales(
        beta=float(f"{_cold_beta(crystal, terms, pattern) / terms.unit:.2g}"),
        dof=float(max(terms.sites, 4)),
        ground_energy=ground,
        gap=gap * terms.unit if scatter * math.sqrt(terms.sites) < MOST_LEVELS * gap else 0.0,
    )


def ensemble(crystal: Crystal, terms: Terms, pattern: Pattern, scales: Scales) -> Ensemble:
    """Canonical walkers supercool at a first-order transition; microcanonical ones cross it.

    Such a transition is usual for frustrated order in three dimensions. It also comes where the
    anisotropy favours small spins about as much as the exchange favours large ones. There, on a
    small lattice, a jump between the phases is some 30 times quicker than the way through.
    """
    hamiltonian, dimension = crystal.hamiltonian, crystal.dimension
    if hamiltonian.others or not terms.axial or dimension < 2:
        return Canonical()
    anisotropy, strength = (
        _anisotropy(hamiltonian, terms),
        np.abs(terms.couplings).sum() / terms.sites,
    )
    if pattern.frustrated and crystal.spectrum:  # the local field in the pattern, or a bound on it
        strength *= crystal.spectrum.strength / (crystal.exchange_size or 1.0)
    # Vectors need an energy at which to end, and that is known for the common lattices alone.
    known = hamiltonian.by_shell or (terms.kind == VALUES and not hamiltonian.by_matrix)
    frustrated = known and pattern.competing and pattern.name == "by sublattice"
    balanced = len(terms.values) > 2 and 0.4 < -anisotropy / (strength or 1) < 0.55
    switches = favours_vacancies(terms) and terms.sites <= MOST_SWITCHED_SITES
    if not ((frustrated and dimension == 3) or (balanced and not switches)):
        return Canonical()
    if terms.kind == VALUES and pattern.name != "uniform":
        return Microcanonical()  # which goes on to the lowest energy that it finds
    # End where the gas has the cold temperature, above an energy that is known to be reached.
    heat = (scales.dof + terms.sites * (terms.components - 1)) / (2 * scales.beta)
    lowest = terms.sites * _low_energy(terms, pattern, strength, anisotropy) * terms.unit
    return Microcanonical((math.inf, float(f"{lowest + heat:.4g}")))


def _low_energy(terms: Terms, pattern: Pattern, strength: float, anisotropy: float) -> float:
    """For each site: of uniform values, or of vectors that lean to the field or lie on its axis."""
    uniform = terms.couplings.sum() / terms.sites / 2
    if terms.kind == VALUES:
        return (terms.at_values - (uniform * terms.values + terms.fields[0]) * terms.values).min()
    along = np.linspace(0, 1, 101)
    gain = strength / 2 * (1 - along**2) + (uniform + anisotropy) * along**2
    leaning = (gain + abs(terms.fields[0]) * along).max()
    mode = pattern.modes[0].sum(axis=1)[pattern.sublattices]
    signs = np.where(mode > np.median(mode), 1.0, -1.0)
    on_axis = signs @ (terms.matrix @ signs) / terms.sites / 2 + anisotropy
    return -max(leaning, on_axis)


def effort(hamiltonian: Hamiltonian, terms: Terms, pattern: Pattern) -> Effort:
    work = terms.sites * (1 if terms.kind == VALUES else 8)  # of a sweep, in single flips
    glassy = pattern.frustrated and _disordered(hamiltonian, terms)
    state_bytes = terms.sites * (1 if terms.kind == VALUES else 8 * terms.components)
    usual = lattice_effort(work, state_bytes, _competing(hamiltonian, pattern), glassy)
    # With their control variate, vectors on a small lattice have samples to spare.
    return replace(usual, walkers=16) if terms.kind != VALUES and terms.sites <= 1000 else usual


def lattice_effort(work: int, state_bytes: int, competing: bool, glassy: bool = False) -> Effort:
    """`work` is that of a sweep, in single flips. Large lattices get fewer sweeps and walkers.

    Where terms compete, the result comes from the tempering, and annealing only shows it the way.
    """
    affordable, most = (1e6, 3000) if glassy else (2e7, 20_000)
    return Effort(
        sweeps=int(np.clip(250_000 // work, 60, 1000)),
        most_sweeps=int(np.clip(affordable // work, 1000 if competing else 2000, most)),
        records=10_000,
        walkers=8 if work >= 2**21 else 32,
        divergence=0.1,
        checking=3.0 if glassy else 1.0 if competing else 0.1,
        pilot=1 / 8 if competing and not glassy else 1.0,
        precision=0.1,
        states=min(max(2**23 // state_bytes, 600), 50_000),
    )


def _disordered(hamiltonian: Hamiltonian, terms: Terms) -> bool:
    """Whether the bonds differ from cell to cell, as those of a crystal do not."""
    if not hamiltonian.by_matrix:
        return False
    lattice, couplings = hamiltonian.lattice, terms.matrix
    totals = couplings.sum(axis=1).reshape(-1, len(lattice.basis))
    usual = np.isclose(totals, np.median(totals, axis=0), rtol=1e-6, atol=0)
    return len(totals) < 8 or usual.mean() < 0.9


def _anisotropy(hamiltonian: Hamiltonian, terms: Terms) -> float:
    """K in the terms' units, rounded as they are, if they are `axial`."""
    if terms.kind != VALUES:
        return (hamiltonian.uniaxial or 0.0) / terms.unit
    longest = np.abs(terms.values).argmax()
    return -terms.at_values[longest] / terms.values[longest] ** 2


def _competing(hamiltonian: Hamiltonian, pattern: Pattern) -> bool:
    """Whether no state comes near to satisfying all terms at once."""
    rival_axes = hamiltonian.uniaxial is None or hamiltonian.uniaxial < 0
    against = (hamiltonian.fields.any() and pattern.name != "uniform") or rival_axes
    more = hamiltonian.composition, hamiltonian.others, hamiltonian.lopsided
    return any([pattern.competing, against, *more])


def _cold_beta(crystal: Crystal, terms: Terms, pattern: Pattern) -> float:
    """Well below any transition, in the terms' units."""
    discrete = terms.kind == VALUES
    length = np.ptp(terms.values) / 2 if discrete else 1.0
    if not len(terms.couplings):
        field = max(np.abs(terms.fields).max(), np.abs(terms.sideways).max(initial=0))
        local = field * length + terms.on_site_spread * length**2
        return (4.0 if discrete else 10.0) / (local or 4.0)
    starts = np.unique(terms.starts[terms.starts < len(terms.couplings)])  # of coupled sites
    if _competing(crystal.hamiltonian, pattern):
        felt = np.median(np.sqrt(np.add.reduceat(terms.couplings**2, starts)))
        return (8.0 if discrete else 16.0) / (felt * length**2)
    # Five times the critical β of mean-field theory. The true one is up to 2.3 times that.
    if pattern.frustrated:
        return 5.0 * terms.unit / crystal.mean_field_temperature
    variance = terms.values.var() if discrete else 1 / terms.components
    return 5.0 / (variance * np.median(np.add.reduceat(np.abs(terms.couplings), starts)))


def _gap(terms: Terms, swaps: bool) -> float:
    """A number that divides every change of the energy, in the terms' units."""
    values = terms.values.astype(np.int64)
    if not terms.axial:
        numbers = terms.couplings, terms.fields, terms.table, terms.anisotropies.ravel()
        return float(np.gcd.reduce(np.concatenate(numbers).astype(np.int64))) or 1.0
    steps, spacing = values[1:] - values[0], np.gcd.reduce(np.diff(values))
    # With all spins at the first value, these are the local fields.
    local = np.unique(terms.matrix.sum(axis=1).astype(np.int64) * values[0])
    if swaps:
        changes = spacing * (local - local[0])
    else:
        own = steps * int(terms.fields[0]) - (terms.at_values[1:] - terms.table[0]).astype(np.int64)
        changes = np.append(steps * local[0] + own, spacing * (local - local[0]))
    exchange = spacing**2 * np.gcd.reduce(terms.couplings.astype(np.int64))
    return float(np.gcd.reduce(np.append(changes, exchange))) or 1.0
