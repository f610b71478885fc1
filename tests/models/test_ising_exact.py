import math

import numpy as np
import pytest

from ensemble_annealing.models.spins.ising import Ising
from invariance import counted_dos, enumerate_states


def transfer_counts(width, length):
    """g of each level, by adding one site at a time. Nothing is subtracted, so nothing cancels."""
    rows = np.arange(2**width)
    counts = np.zeros((2**width, 2**width, 2 * width * length + 1))  # first row, last row, broken
    counts[rows, rows, 0] = 1
    for _ in range(length):
        for site in range(width):
            counts = counts + np.roll(counts[:, rows ^ (1 << site)], 1, axis=2)
        for row in rows:
            turned = row >> 1 | (row & 1) << (width - 1)
            counts[:, row] = np.roll(counts[:, row], int(row ^ turned).bit_count(), axis=1)
    return np.trace(counts)[::2]


@pytest.mark.parametrize("size", [4, 5, 8, 16, 32, 64, 128])
def test_matches_the_published_entropies(size, reference_data):
    log_g = np.load(reference_data / "ising" / "ising-entropies.npz")[str(size)]
    filled, dos = np.flatnonzero(log_g > -1), Ising(size).exact_dos()
    np.testing.assert_array_equal(dos.energies, 4 * filled - 2 * size**2)
    np.testing.assert_allclose(dos.log_g, log_g[filled], rtol=0, atol=1e-9)


@pytest.mark.parametrize("size", [2, 3, 4, (2, 3), (5, 2), (2, 8), (3, 4), (5, 3), (6, 3)])
def test_matches_enumeration(size):
    model = Ising(size)
    dos = model.exact_dos()
    counted = counted_dos(model.energies(enumerate_states([-1, 1], model.shape)))
    np.testing.assert_array_equal(dos.energies, counted.energies)
    np.testing.assert_allclose(dos.log_g, counted.log_g, rtol=0, atol=1e-9)
    assert dos.scales == model.scales


@pytest.mark.parametrize("size", [(2, 301), (2, 400), (3, 201), (3, 200), (4, 61), (5, 31), (7, 7)])
def test_matches_the_transfer_matrix(size):
    counts, dos = transfer_counts(*size), Ising(size).exact_dos()
    filled = np.flatnonzero(counts)
    np.testing.assert_array_equal(dos.energies, 4 * filled - 2 * math.prod(size))
    np.testing.assert_allclose(dos.log_g, np.log(counts[filled]), rtol=0, atol=1e-9)


@pytest.mark.parametrize(("rows", "columns"), [(31, 31), (63, 63), (21, 77), (40, 41), (1023, 2)])
def test_odd_sides_have_the_right_total_and_top(rows, columns):
    model = Ising((rows, columns))
    dos, unsatisfied = model.exact_dos(), columns * (rows % 2) + rows * (columns % 2)
    assert dos.log_z(0) == pytest.approx(model.log_volume, abs=1e-9)
    assert dos.energies[-1] == 2 * model.sites - 2 * unsatisfied
    # The highest states have one wall: straight, or a staircase that winds round both sides.
    if rows % 2 and columns % 2:
        walls = 2 * math.comb(rows + columns, rows) * model.sites // (rows + columns)
    else:
        walls = rows if rows % 2 else columns
    assert dos.log_g[-1] == pytest.approx(math.log(2 * walls), abs=1e-9)


def test_a_lattice_beyond_the_limit_is_refused():
    with pytest.raises(ValueError, match="25,600 sites"):
        Ising(161).exact_dos()
