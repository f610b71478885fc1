"""The order, its sizes, its components and the dimension, as they follow from the bonds."""

import math
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import ensemble_annealing as ea
from _known_transitions import cubic_in_a_double_cell, in_another_cell, rotated, turned_sites
from accuracy import quietly

L, B = ea.Lattice, ea.Bond
NEAREST = [B(0, 0, shift, 1) for shift in np.eye(3, dtype=int)]
SHEET = files("ensemble_annealing_assets") / "crystals" / "honeycomb.txt"
BRIEF = {"divergence": 1, "sweeps": 60, "walkers": 8}


def misfits(model):
    return [note for note in model.notes if getattr(note, "category", None) is ea.OrderWarning]


def spiral(length, period=8):
    bonds = [*NEAREST, B(0, 0, (0, 0, 2), -1 / (4 * math.cos(2 * math.pi / period)))]
    return ea.Magnet(L("cubic", (3, 3, length)), "heisenberg", bonds)


@pytest.mark.parametrize(("length", "period"), [(8, 8), (16, 8), (24, 8), (22, 7.35), (40, 20)])
@pytest.mark.parametrize("as_matrix", [False, True])
def test_a_spiral_is_in_perfect_order_at_every_length_that_fits(length, period, as_matrix):
    model = spiral(length, period)
    if as_matrix:
        model = ea.Magnet(model.lattice, "heisenberg", model._terms.matrix * model._terms.unit)
    angles = 2 * np.pi * round(length / period) / length * model.lattice.positions[:, 2]
    state = np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)])
    assert model.order_parameter(state[None]) == pytest.approx(1)
    assert not misfits(model) and misfits(model.resized((3, 3, length + 3)))


@pytest.mark.parametrize(
    ("model", "multiples"),
    [
        (ea.Magnet(L("triangular", 8), exchange=-1, field=3), (3, 3)),
        (ea.Magnet(L("square", 9), exchange=(-1, -0.1)), (2, 2)),
        (ea.Magnet(L("square", (4, 5)), exchange=-1), (2, 2)),
    ],
)
def test_a_run_on_a_size_that_misfits_says_so(model, multiples):
    (doubt,) = (m for m in quietly(model, **BRIEF).warnings if m.category is ea.OrderWarning)
    assert "does not fit" in doubt and f"multiples of {multiples}" in doubt
    assert not misfits(model.resized(6))
    assert not misfits(ea.Magnet(L(model.lattice.name, 5, False), exchange=model.exchange))


def test_a_few_weak_bonds_against_it_leave_a_ferromagnet_uniform():
    model, plain = (ea.Magnet(L("bcc", 5), "heisenberg", (36, 25, j)) for j in (-0.43, 0))
    assert (model.ordering, type(model.default_ensemble())) == ("uniform", ea.Canonical)
    assert model.effort == plain.effort


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"anisotropy": 0.1}, "uniform, along z"),
        ({"anisotropy": -0.1}, "uniform, in the plane across z"),
        ({"anisotropy": 1e-5}, "uniform."),
        ({"exchange": [np.diag([1.1, 1, 1])]}, "uniform, along x"),
        ({"exchange": -1, "field": (0, 2, 0)}, "staggered, in the plane across y"),
        ({"exchange": -1, "field": 0.5, "anisotropy": 0.2}, "staggered, along z"),
        ({"exchange": -1, "field": 4, "anisotropy": 0.2}, "staggered, in the plane across z"),
        ({"exchange": 1, "order": ea.Ordering(axes=(0, 1, 0))}, "uniform, along y"),
        ({"exchange": 1, "order": (0.5, 0, 0)}, "staggered, with the wave vector (1/2, 0, 0)"),
        ({"exchange": -1, "order": "uniform"}, "uniform."),
    ],
)
def test_the_components_that_order_follow_from_the_bonds_or_are_named(arguments, words):
    model = ea.Magnet(L("cubic", 4), "heisenberg", **arguments)
    assert f"The order is {words}" in model.notes[1]
    assert model.order_parameter(model.ordered_state[None]) == pytest.approx(1)


@pytest.mark.parametrize("name", ["fcc", "kagome"])
def test_a_degenerate_exchange_has_no_known_order(name):
    assert "order is not known" in ea.Magnet(L(name, 3), exchange=-1).notes[1]


@given(
    st.integers(0, 1000), st.sampled_from([[[1, 0], [1, 1]], [[2, 0], [0, 1]], [[2, 1], [-1, 1]]])
)
def test_another_cell_or_frame_leaves_what_follows_from_the_bonds(seed, edges):
    rng, shifts = np.random.default_rng(seed), [(1, 0), (0, 1), (1, 1)]
    bonds = [B(0, 0, n, rng.normal() * np.eye(3) + 0.3 * rng.normal(size=(3, 3))) for n in shifts]
    model = ea.Magnet(L("square", 5), "heisenberg", bonds, anisotropy=rng.normal(size=(3, 3)) / 5)
    other = rotated(in_another_cell(model, edges), Rotation.random(None, rng).as_matrix())
    assert other.dimension == 2
    assert other.mean_field_temperature == pytest.approx(model.mean_field_temperature, rel=2e-3)


def test_turned_sites_order_as_the_ferromagnet_that_they_are():
    model = turned_sites(cubic_in_a_double_cell())
    assert model.mean_field_temperature == pytest.approx(2)
    assert model.energy(model.ordered_state) == pytest.approx(-3 * model.sites)
    assert model.order_parameter(model.ordered_state[None]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("lattice", "exchange", "dimension", "size"),
    [
        (L("cubic", 3), 1, 3, (6, 6, 6)),
        (L("cubic", 3, False), 1, 3, (6, 6, 6)),
        (L("cubic", (8, 8, 3), False), 1, 2, (6, 6, 3)),
        (L("cubic", 3, (True, True, False)), 1, 2, (6, 6, 3)),
        (L("cubic", 3), NEAREST[:2], 2, (6, 6, 1)),
        (L("cubic", 3), [B(0, 0, (1, -1, 0), 1), B(0, 0, (0, 1, -1), 1)], 2, (6, 6, 1)),
        (L("square", 3), [B(0, 0, (0, 1), 1)], 1, (1, 6)),
    ],
)
def test_the_dimension_is_that_of_the_bonds(lattice, exchange, dimension, size):
    model = ea.Magnet(lattice, exchange=exchange)
    assert (model.dimension, model.resized(6).lattice.size) == (dimension, size)


def test_sheets_across_a_vacuum_are_noticed():
    atoms = pytest.importorskip("ase").Atoms("Fe", cell=[2.5, 2.5, 20], pbc=True)
    stack = ea.Magnet(L.from_atoms(atoms, 8))
    assert any("sheets with no bond" in m for m in quietly(stack, **BRIEF).warnings)
    run = quietly(stack.resized(8), divergence=0.3)
    assert (run.model.sites, run.warnings) == (64, [])
    assert run.average("order_parameter", 0.8) == pytest.approx(0.996, abs=0.002)


def test_a_supercell_of_an_alloy_parts_as_the_single_cell_does():
    cell = pytest.importorskip("ase.build").bulk("Ni", cubic=True)
    for lattice in (L.from_atoms(cell.repeat(3), 1), L.from_atoms(cell, 3)):
        model = ea.Magnet(lattice, composition=(54, 54))
        slab = np.where(lattice.positions[:, 0] < 5, 1, -1)
        assert (model.dimension, model.ordering) == (3, "longest wave")
        assert model.order_parameter(slab[None]) == pytest.approx(0.816, abs=1e-3)


def test_a_file_gives_a_magnet_that_says_what_it_is():
    model = ea.Magnet.from_file(SHEET)
    assert (model.lattice.size[2], model.dimension, model.unit) == (1, 2, "meV")
    assert "Σ J = 22.5 meV" in " ".join(model.notes) and "along z" in model.notes[-1]
    near = ea.Magnet.from_file(("sheet.txt", SHEET.read_bytes()), 4, cutoff=4, tesla=2)
    assert (near.lattice.size, len(near.exchange), near.tesla) == ((4, 4, 1), 3, 2)
    assert any("keeps 3 of 9 bonds, and takes the mean-field T_c from" in n for n in near.notes)
    assert ea.load(quietly(near, **BRIEF).to_bytes()).model.notes == near.notes
    with pytest.raises(ValueError, match="leaves no bond"):
        ea.Magnet.from_file(SHEET, cutoff=1)


def test_an_argument_beside_a_file_is_honoured_or_refused():
    alloy = ea.Magnet.from_file(SHEET, 4, spin="ising", anisotropy=0, composition=(11, 21))
    assert (alloy.sites, alloy.composition) == (32, (11, 21))
    assert any("`anisotropy` replaces" in note for note in alloy.notes)
    for arguments, message in [
        ({"unit": "eV"}, "converted to meV"),
        ({"lattice": ea.Lattice("honeycomb", 9)}, "the file gives the lattice"),
        ({"exchange": 1, "cutoff": 4}, "give only one"),
    ]:
        with pytest.raises(ValueError, match=message):
            ea.Magnet.from_file(SHEET, **arguments)


def test_noise_across_a_vacuum_leaves_a_sheet():
    label = ea.Magnet.from_file(SHEET).labels[0]
    for exchange, dimension in [(1e-4, 2), (0.1, 3)]:
        more = f"bond {label} {label} 0 0 1 {exchange}\n".encode()
        model = ea.Magnet.from_file(SHEET.read_bytes() + more)
        assert model.dimension == dimension
        assert any("alone join the sheets" in note for note in model.notes) == (dimension == 2)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("SrMnO3-wannier", "staggered, with the wave vector (1/2, 1/2, 1/2)"),
        ("bccFe-siesta", "bulk crystal. The order is uniform."),
        ("CrI3-abacus", "sheet or a film. The order is uniform, along z"),
    ],
)
def test_real_crystals(name, words, reference_data):
    assert words in ea.Magnet.from_file(reference_data / "tb2j" / name / "exchange.out").notes[-1]


def test_a_doubt_about_a_file_is_a_warning(reference_data):
    with pytest.warns(ea.InputWarning, match="exchange.out"):
        ea.Magnet.from_file(reference_data / "tb2j" / "bccFe-siesta" / "vampire.UCF")


def large_cell(side):
    """One cell of the square lattice, too large for J(q)."""
    return L.from_cell(side * np.eye(2), list(np.ndindex(side, side)), 1)


def test_a_large_cell_still_knows_the_spin_flop_and_says_what_it_does_not_know():
    flopped = ea.Magnet(large_cell(26), "heisenberg", -1, field=4, anisotropy=0.2)
    assert "staggered, in the plane across z" in flopped.notes[1]
    assert "order is not known" in ea.Magnet(large_cell(25), exchange=-1).notes[1]
    tensors = ea.Magnet(large_cell(16), "heisenberg", [-np.diag([1, 1, 1.2])])
    assert tensors.mean_field_temperature == pytest.approx(1.6, rel=1e-3)


def test_nets_with_no_bond_between_them_order_each_in_its_own_way():
    model = ea.Magnet(L("square", 6), exchange=(0, 1))
    opposite = np.where(model.lattice.positions.sum(axis=1) % 2, 1, -1)
    assert model.order_parameter([opposite, opposite**2]) == pytest.approx(1)


def test_a_film_has_the_sums_and_the_order_of_its_own_layers():
    bilayer = ea.Magnet(L("cubic", (8, 8, 2), (True, True, False)), "heisenberg")
    assert "Σ J = 5 for a site, mean-field T_c = 1.667" in bilayer.notes[0]
    bonds = [*NEAREST, B(0, 0, (0, 0, 2), -0.6)]
    film = ea.Magnet(L("cubic", (6, 6, 3), (True, True, False)), exchange=bonds)
    assert film.notes[1].endswith("The order is uniform.")
    assert film.resized((2, 2, 3)).resized(20).lattice.size == (20, 20, 3)


def test_bonds_that_add_up_on_a_small_lattice_do_not_hide_a_spiral():
    assert misfits(spiral(3, 6))


def test_sites_with_opposite_anisotropies_have_an_easy_axis():
    assert "along z" in ea.Magnet(L("honeycomb", 3), "heisenberg", 1, 0, (3, -3)).notes[1]


@pytest.mark.parametrize(("moments", "tesla"), [((2.006, 2), 20), ((3, 2), 60)])
def test_a_ferrimagnet_orders_across_a_strong_field(moments, tesla):
    model = ea.Magnet(L("bcc", 3), "heisenberg", -1, unit="meV", moments=moments, tesla=tesla)
    assert "plane across z" in model.notes[1] and not ea.TransitionSearch(model).begun


def test_bound_pairs_beside_a_net_leave_the_order_unknown():
    bonds = [B(0, 0, (1, 0), 1), B(0, 0, (0, 1), 1), B(1, 2, (0, 0), -5)]
    bonds += [B(0, 1, (0, 0), 0.1), B(0, 2, (0, 0), 0.1)]
    lattice = L.from_cell(np.eye(2), [[0, 0], [0.3, 0.5], [0.7, 0.5]], 4)
    assert "order is not known" in ea.Magnet(lattice, exchange=bonds).notes[1]
