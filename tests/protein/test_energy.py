"""The compiled energy against its definition, and its gradient against finite differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from ensemble_annealing import GoProtein
from ensemble_annealing.models.protein.energy import (
    energies_of,
    evaluate,
    make_force_field,
    new_workspace,
)
from ensemble_annealing.models.protein.topology import RESIDUE_NAMES, Topology

EVERY_RESIDUE = "".join(RESIDUE_NAMES)


def plain_energy(topology, native_table, state):
    """Every pair of atoms, built one by one, with no tree and no neighbour list."""
    table = native_table.copy()
    table.flat[topology.free_torsions()] = state
    native, now = (cdist(x, x) for x in (topology.build(native_table), topology.build(table)))

    bonds = topology.bonds()
    graph = coo_array((np.ones(len(bonds)), tuple(bonds.T)), shape=now.shape)
    far = np.triu(shortest_path(graph.toarray(), directed=False) > 3)
    sizes = {"C": 1.85, "N": 1.5, "O": 1.45, "S": 1.8}
    radii = np.array([1.7 if name == "C" else sizes[name[0]] for name in topology.names])
    reach = np.minimum(0.9 * (radii[:, None] + radii), native)
    repulsion = 0.5 * (np.maximum(reach - now, 0)[far] ** 4).sum()

    alpha = np.ix_(topology.alpha_carbons, topology.alpha_carbons)
    contacts = np.triu(native[alpha] < 8, 3)
    r = now[alpha][contacts] / native[alpha][contacts]
    line = 0.8**-12 - 2 * 0.8**-6 + (r - 0.8) * 12 * (0.8**-7 - 0.8**-13)
    return repulsion + np.where(r < 0.8, line, r**-12 - 2 * r**-6).sum()


def states_of(protein, kind):
    rng = np.random.default_rng(1)
    if kind == "random":
        return protein.random_states(2, rng)
    return protein.native_state + rng.normal(0, 0.05, (2, len(protein.native_state)))


@pytest.mark.parametrize("kind", ["folded", "random"])
@pytest.mark.parametrize("name", GoProtein.built_in)
def test_energy_follows_its_definition(name, kind):
    protein = GoProtein(name)
    table = np.radians(protein.to_data()["torsions"])
    for state in states_of(protein, kind):
        expected = plain_energy(Topology(protein.sequence), table, state)
        assert protein.energy(state) == pytest.approx(expected, rel=1e-6)


@given(st.text(EVERY_RESIDUE, min_size=4, max_size=12), st.integers(0, 99))
def test_energy_follows_its_definition_for_any_sequence(sequence, seed):
    rng, topology = np.random.default_rng(seed), Topology(sequence)
    table = rng.uniform(-np.pi, np.pi, (len(sequence), 7))
    state = rng.uniform(-20, 20, len(topology.free_torsions()))
    found = energies_of(make_force_field(topology, table), state[None])[0]
    assert found == pytest.approx(plain_energy(topology, table, state), rel=1e-6, abs=1e-5)


@pytest.mark.parametrize("shape", ["coil", "rod"])
def test_no_pair_is_missed_in_a_long_chain(shape):
    """More than 64 clusters, and in the rod atoms hundreds of Å from the origin."""
    rng, topology = np.random.default_rng(2), Topology(EVERY_RESIDUE * 7)
    table = np.tile(np.radians([180.0, -60, -45, -60, 180, 180, 180]), (140, 1))
    other = rng.uniform(-np.pi, np.pi, table.shape)
    if shape == "rod":
        other[:, 1:3] = np.radians([-120, 130])
    state = other.flat[topology.free_torsions()]
    found = energies_of(make_force_field(topology, table), state[None])[0]
    assert found == pytest.approx(plain_energy(topology, table, state), rel=1e-6)


@pytest.mark.parametrize("kind", ["folded", "random"])
@pytest.mark.parametrize("name", GoProtein.built_in)
def test_gradient_matches_finite_differences(name, kind):
    protein = GoProtein(name)
    for state in states_of(protein, kind):
        gradient, steps = np.empty_like(state), 1e-6 * np.eye(len(state))
        evaluate(protein._field, state, new_workspace(protein._field), gradient)
        expected = (protein.energies(state + steps) - protein.energies(state - steps)) / 2e-6
        np.testing.assert_allclose(gradient, expected, 1e-5, 1e-7 * np.abs(expected).max())


@pytest.mark.parametrize("name", GoProtein.built_in)
def test_the_native_state_is_the_ground_state(name):
    protein = GoProtein(name)
    assert protein.energy(protein.native_state) == pytest.approx(-len(protein.contacts), abs=1e-9)
    assert protein.scales.ground_energy == -len(protein.contacts)


def test_ideal_rings_close():
    topology = Topology(EVERY_RESIDUE)
    positions = topology.build(np.random.default_rng(3).uniform(-3, 3, (20, 7)))
    closures = topology.bonds()[len(topology) - 1 :]
    lengths = np.linalg.norm(np.subtract(*positions[closures.T]), axis=1)
    # His, Phe, Pro, Trp twice, and Tyr
    np.testing.assert_allclose(lengths, [1.32, 1.38, 1.47, 1.37, 1.40, 1.38], atol=0.03)
