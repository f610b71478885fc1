"""What a GoProtein tells of its states, and how it is stored."""

import json
import pickle

import gemmi
import numpy as np
import pytest

from ensemble_annealing import GoProtein


@pytest.fixture(scope="module")
def protein():
    return GoProtein("1L2Y")


@pytest.fixture(scope="module")
def states(protein):
    return protein.random_states(5, np.random.default_rng(1))


def alpha_carbons(model):
    return [residue["CA"][0].pos for residue in model[0] if residue.find_atom("CA", "*")]


def test_defaults_are_the_papers():
    protein = GoProtein()
    assert (repr(protein), len(protein.sequence)) == ("GoProtein('1SHF')", 59)
    effort = protein.effort
    assert (effort.reference_draws, effort.walkers, effort.divergence) == (100, 30, None)
    assert "PDB entry 1SHF" in protein.notes[0]


def test_built_in_sh3_matches_the_crystal(reference_data):
    protein = GoProtein("1SHF")
    crystal = gemmi.read_structure(str(reference_data / "structures" / "1SHF.pdb"))[0]
    ours = [gemmi.Position(*point) for point in protein.alpha_carbons(protein.native_state)]
    rmsd = gemmi.superpose_positions(alpha_carbons(crystal), ours).rmsd
    assert rmsd < 0.2
    assert rmsd == pytest.approx(protein.fit_rmsd, abs=0.01)


def test_observables_of_the_native_state(protein):
    native = protein.native_state
    assert protein.q(native) == 1
    assert protein.rmsd(native) < 1e-6
    assert set(protein.observables) == {"Q", "rmsd", "radius_of_gyration"}


def test_observables_follow_from_the_pdb_text(protein, states):
    native, *models = gemmi.read_pdb_string(protein.to_pdb([protein.native_state, *states]))
    assert len(models) == len(states)
    assert gemmi.one_letter_code([residue.name for residue in native[0]]) == protein.sequence
    reference = alpha_carbons(native)
    for model, state in zip(models, states, strict=True):
        points = alpha_carbons(model)
        best = gemmi.superpose_positions(reference, points).rmsd
        as_written = (
            np.mean([a.dist(b) ** 2 for a, b in zip(reference, points, strict=True)]) ** 0.5
        )
        assert [best, as_written] == pytest.approx([protein.rmsd(state)] * 2, abs=2e-3)

        array = np.array([point.tolist() for point in points])
        np.testing.assert_allclose(protein.alpha_carbons(state), array, atol=1e-3)
        radius = array.var(axis=0).sum() ** 0.5
        assert protein.radius_of_gyration(state) == pytest.approx(radius, abs=1e-3)
        formed = [
            points[i].dist(points[j]) < 1.2 * reference[i].dist(reference[j])
            for i, j in protein.contacts.tolist()
        ]
        assert protein.formed_contacts(state).tolist() == formed


def test_a_stack_gives_what_single_states_give(protein, states):
    for method in (*protein.observables.values(), protein.coordinates, protein.formed_contacts):
        np.testing.assert_allclose(method(states), [method(state) for state in states], atol=1e-9)


def test_plain_data_rebuilds_the_model(protein, states):
    rebuilt = GoProtein.from_data(json.loads(json.dumps(protein.to_data())))
    for copy in (rebuilt, pickle.loads(pickle.dumps(protein)), GoProtein(" 1l2y", "A")):
        assert (copy, hash(copy), copy.notes) == (protein, hash(protein), protein.notes)
        np.testing.assert_array_equal(copy.energies(states), protein.energies(states))
    assert protein != GoProtein("hairpin")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sequence": "X" * 20}, "one-letter"),
        ({"sequence": "A" * 251}, "from 4 to 250"),
        ({"torsions": [[0.0] * 7] * 19}, "a row of 7"),
        ({"torsions": [[np.nan] * 7] * 20}, "finite"),
        ({"torsions": [[180.0] * 7] * 20}, "no native contacts"),
        ({"numbers": ["1"]}, "an entry for each"),
        ({"notes": 3}, "must be a list"),
    ],
)
def test_bad_data_is_refused(protein, change, message):
    with pytest.raises(ValueError, match=message):
        GoProtein.from_data(protein.to_data() | change)


@pytest.mark.parametrize("state", [np.zeros(5), np.full(63, np.nan), 1.0, "folded"])
def test_bad_states_are_refused(protein, state):
    for method in (protein.energy, protein.q, protein.to_pdb):
        with pytest.raises(ValueError, match="a state"):
            method(state)
