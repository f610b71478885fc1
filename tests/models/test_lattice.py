import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ensemble_annealing as ea

NEIGHBOURS = {
    "chain": (2, 2, 2),
    "square": (4, 4, 4),
    "triangular": (6, 6, 6),
    "honeycomb": (3, 6, 3),
    "kagome": (4, 4, 6),
    "cubic": (6, 12, 8),
    "bcc": (8, 6, 12),
    "fcc": (12, 6, 24),
}


def pairs_by_brute_force(lattice, shell):
    """From the distance to every image of every site. A pair that is met twice is listed twice."""
    steps = [range(-4, 5) if wraps else [0] for wraps in lattice.periodic]
    images = (np.array([*itertools.product(*steps)]) * lattice.size) @ lattice.cell
    apart = lattice.positions[:, None, None] - lattice.positions[:, None] + images
    distances = np.linalg.norm(apart, axis=-1).round(6)
    found = np.unique(distances)
    if len(found) <= shell or (distances <= found[shell]).sum(axis=-1).max() > 1:
        return None
    return np.argwhere(np.triu((distances == found[shell]).any(axis=-1))).tolist()


@pytest.mark.parametrize("name", NEIGHBOURS)
def test_every_site_has_the_textbook_numbers_of_neighbours(name):
    lattice = ea.Lattice(name, 7)
    for shell, count in enumerate(NEIGHBOURS[name], 1):
        assert set(np.bincount(lattice.bonds(shell).ravel())) == {count}
    lattice = ea.Lattice(name, 3, periodic=False)
    first, second = lattice.positions[lattice.bonds().T]
    np.testing.assert_allclose(np.linalg.norm(first - second, axis=1), 1)


@given(st.sampled_from(ea.Lattice.names), st.integers(1, 3), st.data())
def test_bonds_are_the_pairs_at_a_distance_or_are_refused(name, shell, data):
    axes = len(ea.Lattice(name, 1).size)
    size = data.draw(st.tuples(*[st.integers(1, 3 if axes == 3 else 6)] * axes))
    lattice = ea.Lattice(name, size, data.draw(st.tuples(*[st.booleans()] * axes)))
    if (expected := pairs_by_brute_force(lattice, shell)) is None:
        with pytest.raises(ValueError, match=r"wraps onto itself|so no shell"):
            lattice.bonds(shell)
    else:
        assert sorted(lattice.bonds(shell).tolist()) == expected


def test_crystals_come_from_ase():
    build = pytest.importorskip("ase.build")
    for atoms, counts in [
        (build.bulk("Fe"), (8, 6)),
        (build.bulk("Si"), (4, 12)),
        (build.bulk("Co", "hcp", a=2.5, covera=1.62), (6, 6, 6)),
        (build.bulk("NiO", "rocksalt", a=4.17, cubic=True)[::2], (12, 6)),
        (build.graphene(), (3, 6)),
    ]:
        atoms.positions[0] += 2 * atoms.cell[0]  # a file may put atoms outside the cell
        lattice = ea.Lattice.from_atoms(atoms, 5)
        np.testing.assert_allclose(lattice.positions, atoms.repeat(lattice.size).positions, 0, 1e-9)
        for shell, count in enumerate(counts, 1):
            assert set(np.bincount(lattice.bonds(shell).ravel())) == {count}
    assert len(ea.Lattice.from_atoms(build.molecule("C6H6")[:6], 1).bonds()) == 6
    with pytest.raises(ValueError, match="same place"):
        ea.Lattice.from_atoms(build.bulk("Fe") + build.bulk("Fe"), 4).bonds()
    with pytest.raises(ValueError, match="no axis is periodic"):
        ea.Lattice.from_atoms(build.molecule("C6H6"), 3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ea.Lattice("hexagonal", 4), "one of chain, square"),
        (lambda: ea.Lattice("square", (4, 4, 4)), "one value or 2"),
        (lambda: ea.Lattice("square", 0), "size must be a whole number"),
        (lambda: ea.Lattice("square", 4, "open"), "True or False"),
        (lambda: ea.Lattice("cubic", 10**6), "limit is 4,194,304"),
        (lambda: ea.Lattice("square", 2).bonds(), "A size of 3 is enough"),
        (lambda: ea.Lattice("square", 4).bonds(0), "shell must be"),
        (lambda: ea.Lattice.from_atoms("Fe.cif", 4), "ase.Atoms"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
