import dimod
import networkx as nx
import numpy as np
import pytest
from dimod.serialization import coo
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import logsumexp

import ensemble_annealing as ea
from invariance import enumerate_states

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")

Q = np.random.default_rng(3).integers(-9, 10, (9, 9)) / 10
BITS = enumerate_states([0, 1], (9,))
ENERGIES = np.einsum("ki,ij,kj->k", BITS, Q, BITS)


@given(st.lists(st.integers(-30, 30), min_size=16, max_size=16), st.floats(1e-9, 1e9))
def test_every_entry_of_a_qubo_counts_and_no_level_is_split(numbers, unit):
    q, bits = np.reshape(numbers, (4, 4)), enumerate_states([0, 1], (4,))
    exact, model = np.einsum("ki,ij,kj->k", bits, q, bits), ea.SpinGlass.from_qubo(q * unit)
    np.testing.assert_allclose(model.energies(bits), exact * unit, 1e-12)
    assert len(np.unique(model.energies(bits))) == len(np.unique(exact))
    np.testing.assert_array_equal(model.energies(2 * bits - 1), model.energies(bits))


@pytest.mark.parametrize("ensemble", [None, ea.Step()])
def test_a_run_has_the_qubos_own_energies_and_states(ensemble):
    run = ea.anneal(ea.SpinGlass.from_qubo(Q), ensemble, seed=1)
    assert run.best_energy == pytest.approx(ENERGIES.min())
    assert run.best_state @ Q @ run.best_state == pytest.approx(ENERGIES.min())
    assert abs(run.dos.log_z(1) - logsumexp(-ENERGIES)) < 4 * run.dos.log_z_error(1) < 0.4
    again = ea.load(run.to_bytes())
    np.testing.assert_array_equal(again.model.energies(BITS), run.model.energies(BITS))
    assert set(np.unique(again.sample(0.1, 20))) == {0, 1}


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("header", [True, False])
def test_what_dimod_writes_has_dimods_energies(vartype, header):
    theirs = dimod.BinaryQuadraticModel(Q, vartype)
    kind = None if header else {"SPIN": "spin", "BINARY": "qubo"}[vartype]
    if vartype == "SPIN":
        theirs.add_linear_from(enumerate(np.diag(Q)))
    states, theirs.offset = BITS if vartype == "BINARY" else 2 * BITS - 1, 0
    ours = ea.SpinGlass.from_file(coo.dumps(theirs, vartype_header=header).encode(), kind)
    np.testing.assert_allclose(ours.energies(states), theirs.energies((states, range(9))), 0, 1e-12)


def test_a_qubo_may_be_sparse_or_a_dict():
    for form in (sparse.csc_matrix(Q), sparse.dok_array(Q), dict(list(np.ndenumerate(Q))[::-1])):
        np.testing.assert_allclose(ea.SpinGlass.from_qubo(form).energies(BITS), ENERGIES, 0, 1e-12)
    named = ea.SpinGlass.from_qubo({("b", "b"): -1, ("b", "a"): 3})
    assert named.nodes == ("b", "a")
    assert [named.energy(x) for x in ([1, 0], [0, 1], [1, 1])] == [-1, 0, 2]
    with pytest.raises(ValueError, match="each 0 or 1"):
        named.energy([0, -1])


@pytest.mark.parametrize(
    ("q", "message"),
    [([[1, 2]], "square"), ({0: 1}, "pairs"), ([[np.nan]], "finite"), ({}, "1 to")],
)
def test_a_bad_qubo_is_refused(q, message):
    with pytest.raises(ValueError, match=message):
        ea.SpinGlass.from_qubo(q)


def test_a_networkx_graph_and_the_files_that_it_writes(tmp_path):
    graph = nx.Graph([("c", "a", {"weight": 2.5}), ("a", "b")])
    graph.add_node("alone")
    model = ea.SpinGlass(graph)
    assert model.nodes == ("c", "a", "b", "alone")
    np.testing.assert_array_equal(model.couplings.toarray(), np.triu(nx.to_numpy_array(graph)))
    karate = nx.karate_club_graph()
    for write in (nx.write_edgelist, nx.write_weighted_edgelist):
        write(karate, tmp_path / "graph")
        read = ea.SpinGlass.from_file(tmp_path / "graph")
        assert (read.couplings != ea.SpinGlass(karate).couplings).nnz == 0


@pytest.mark.filterwarnings("error::ensemble_annealing.InputWarning")
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_dimods_models_and_graphs_have_dimods_energies(vartype):
    theirs = dimod.BinaryQuadraticModel(np.diag(Q), np.triu(Q, 1), 0, vartype)
    theirs.relabel_variables(dict(enumerate("ihgfedcba")))
    graph, states = dimod.to_networkx_graph(theirs), BITS if vartype == "BINARY" else 2 * BITS - 1
    models = [ea.SpinGlass(form) for form in (theirs, graph, graph.copy())]
    if vartype == "BINARY":
        models.append(ea.SpinGlass.from_qubo(graph))
    else:
        with pytest.raises(ValueError, match="vartype is SPIN"):
            ea.SpinGlass.from_qubo(graph)
    for ours in models:
        exact = theirs.energies((states, list(ours.nodes)))
        np.testing.assert_allclose(ours.energies(states), exact, 0, 1e-12)
    with pytest.raises(ValueError, match="omit fields"):
        ea.SpinGlass(graph, fields=1)
    theirs.offset = 2.5
    with pytest.warns(ea.InputWarning, match="offset of 2.5"):
        ea.SpinGlass(dimod.to_networkx_graph(theirs))


def test_no_number_on_a_graph_is_dropped_in_silence():
    graph = nx.Graph([("b", "a", {"J": 2, "color": 7})])
    assert ea.SpinGlass(graph, {"a": 1, "b": 5}).fields.tolist() == [5, 1]
    graph.nodes["a"]["h"] = -0.5
    assert ea.SpinGlass(graph).energy([1, 1]) == 1.5
    graph.add_edge("a", "c")
    with pytest.raises(ValueError, match=r"\('a', 'c'\) has no 'J'"):
        ea.SpinGlass(graph)
    with pytest.raises(ValueError, match="attributes capacity"):
        ea.SpinGlass(nx.Graph([(0, 1, {"capacity": 2})]))
    graph = nx.Graph([(0, 1, {"weight": 2, "bias": 3})])
    graph.nodes[0]["weight"] = 4
    with pytest.warns(ea.InputWarning) as warned:
        assert ea.SpinGlass(graph).energy([1, 1]) == 2
    assert ["bias is left out" in str(warned[0].message), len(warned)] == [True, 2]
