"""Tables of edges under a header, and the argument `kind` in every format."""

import io
from pathlib import Path

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from dimod.serialization import coo
from hypothesis import given, settings
from hypothesis import strategies as st

import ensemble_annealing as ea
from invariance import enumerate_states

pytestmark = pytest.mark.filterwarnings("error::ensemble_annealing.InputWarning")

GRAPHS = Path(__file__).parent / "inputs" / "graphs"
EDGES = pd.DataFrame({"source": [1, 3, 4], "target": [2, 2, 1], "weight": [3, -2, 4]})
WEIGHTS = np.array([[0, 3, 0, 4], [0, 0, -2, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
NAMES = [
    ("source", "target", "weight"),
    ("From", "To", "Cost"),
    ("i", "j", "J"),
    ("U", "V", "BIAS"),
    ("node_1", "node_2", "J (meV)"),
    ("row", "col", "value"),
]


def read(content, kind=None):
    return ea.SpinGlass.from_file(("graph", content.encode()), kind)


def ring(weights):
    matrix = np.roll(np.diag(weights), 1, axis=1)
    return np.triu(matrix + matrix.T)


@pytest.mark.parametrize(
    ("name", "weights"),
    [("ring-with-index.csv", [1] * 6), ("weight-first.csv", [5, 4, 5, 1, 2, 3])],
)
def test_columns_are_found_by_their_names(name, weights):
    model = ea.SpinGlass.from_file(GRAPHS / name)
    np.testing.assert_array_equal(model.couplings.toarray(), ring(weights))
    assert "'source' and 'target'" in model.notes[1]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    names=st.sampled_from(NAMES),
    order=st.permutations(range(5)),
    extras=st.integers(0, 2),
    index=st.booleans(),
    separator=st.sampled_from(",;\t |"),
    title=st.sampled_from(["", "Edges from A to B, März\n\n", "# made by hand\n"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_order_of_named_columns_gives_the_same_graph(
    names, order, extras, index, separator, title, encoding
):
    table = EDGES.set_axis(names, axis=1).assign(label=["c", "n", "e"], length=[7, 8, 9])
    table = table.iloc[:, [column for column in order if column < 3 + extras]]
    content = title + table.to_csv(sep=separator, index=index).replace("\n", "\n\n", 2)
    model = ea.SpinGlass.from_file(content.encode(encoding))
    np.testing.assert_array_equal(model.couplings.toarray(), WEIGHTS)


@pytest.mark.parametrize(
    "content",
    [
        EDGES.to_string(),
        EDGES.reset_index().to_csv(),
        '"weight" "from" "to"\n"1" 3 1 2\n"2" -2 3 2\n"3" 4 4 1\n',
        "# weight source target\n3 1 2\n-2 3 2\n4 4 1\n",
        "# Columns: w, i, j\n4 3\n3 1 2\n-2 3 2\n4 4 1\n",
        "4 3\nw i j\n3 1 2\n-2 3 2\n4 4 1\n",
        "| w | i | j |\n|--:|---|---|\n| 3 | 1 | 2 |\n| -2 | 3 | 2 |\n| 4 | 4 | 1 |\n",
        "J,i,j\nmeV,,\n3,1,2\n-2,3,2\n4,4,1\n",
        "weight,Anfang,Ende\n3,1,2\n-2,3,2\n4,4,1\n",
        "i,j,w,note\n1,2,3,\n3,2,-2,checked\n4,1,4,\n",
        "w,i,j,time\n3,1,2,2020-01-01 12:00\n-2,3,2,2020-01-02 12:00\n4,4,1,2020-01-03 12:00\n",
        "source\ttarget\tweight\n1\t\t2\t\t3\n3\t\t2\t\t-2\n4\t\t1\t\t4\n",
        "weight\tsource\ttarget\n3\t\t1\t\t2\n-2\t\t3\t\t2\n4\t\t4\t\t1\n",
        "edge weight  node 1  node 2\n3 1 2\n-2 3 2\n4 4 1\n",
        " Weights from A to B\n1 2 3\n3 2 -2\n4 1 4\n",
        "Max weight cut\n1 2 3\n3 2 -2\n4 1 4\n",
        "Anfang,Ende,Gewicht\n1,2,3\n3,2,-2\n4,1,4\n",
        "v1,v2,v3,v4\n0,3,0,4\n0,0,-2,0\n0,0,0,0\n0,0,0,0\n",
        "1 2 {'bias': 3.0}\n3 2 {'bias': np.float64(-2.0)}\n4 1 {'color': 'red', 'bias': 4}\n",
    ],
)
def test_headers_and_titles_as_programs_and_people_write_them(content):
    np.testing.assert_array_equal(read(content).couplings.toarray(), WEIGHTS)


def test_nodes_may_have_names():
    graph = nx.Graph([("c", "New York", {"weight": 2.5}), ("New York", "7", {"weight": -1})])
    model = read(nx.to_pandas_edgelist(graph).to_csv())
    assert model.nodes == ("c", "New York", "7")
    assert (model.couplings != ea.SpinGlass(graph).couplings).nnz == 0
    assert read("from;to;w\nAnn;Bob;1,500\nBob;Eve;2,25\n").couplings.sum() == 3.75


def test_an_index_is_no_weight_even_in_the_last_column():
    assert read("source,target,\n1,2,0\n2,3,1\n").couplings.sum() == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((GRAPHS / "empty-weight.csv").read_text(), "line 2: it has no weight"),
        ("i,j,w\n4,3,\n1,2,1\n2,3,1\n3,4,1\n", "line 2: it has no weight"),
        ("i j w\n1 2\n2 3 1\n3 4 1\n", "line 2: .*no weight"),
        ("title\n\nw,i,j\n1,1,2\n\n,2,3\n1,3,4\n", "line 6: it has no weight"),
        ("w,i,j\n1,1,2\n1,,3\n1,3,4\n", "line 3: it has no node in the column 'i'"),
        ("w,i,j\n1,1,2\n1,x,3\n1,3,4\n", "line 3: column 2 holds 'x'"),
        ("w,i,j\n1,1,2\n# a\n1,2,3\n1,2,1\n", "line 5: the edge 2 1 is on line 2 too"),
        ("from,to\na,b\n@c,a\n", "line 3: it may be a comment"),
        ("from,to\na,b\nb,a\n", "line 3: the edge b a is on line 2 too"),
        ("i,j,weight,bias\n1,2,3,4\n", "line 1: .*the weight .*'weight', 'bias'"),
        ("i,j,alpha,gamma\n1,2,3,4\n", "line 1: .*the weight .*'alpha', 'gamma'"),
        ("i,j,source,target\n1,2,3,4\n", "line 1: .*the two nodes"),
        ("j,i,i,w\n1,2,3,4\n", "line 1: .*the two nodes"),
        ("i,j,J,h\n1,2,3,4\n", "line 1: .*'h' seems to hold fields"),
        ("i,j,w\n1,2,1,5\n2,3,2,5\n", "line 1: its header names 3 columns, but its rows have 4"),
        ("i,j\n0,1,2\n1,2,3\n", "line 1: its header names 2 columns"),
        ("my weight i j\n3 1 2\n", "line 1: its header names 4 columns"),
        ("source,target,weight\n", "line 1: there are no edges"),
        ("1 2 {'capacity': 3}\n", "line 1: .*attributes capacity"),
        ("1 2 {'weight': 'heavy'}\n", "line 1: .*not a number"),
        ("[[0, 1], [1, 0]]", "JSON"),
        ("# vartype=INTEGER\n0 1 2\n", "SPIN or BINARY"),
        ("p edge 2 1\nn 3 1\ne 1 2\n", "line 2: .*from 1 to 2"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("i,j,affinity\n1,2,3\n", "'affinity' is taken"),
        ("0,1,2\n1,2,1\n", "pandas"),
        ("i,j,type\n1,2,5\n2,3,5\n3,4,5\n", "If 'type' holds the weights"),
        ("i,j\n3,2\n1,2\n1,3\n", "above the header"),
    ],
)
def test_a_guess_gives_a_warning(content, message):
    with pytest.warns(ea.InputWarning, match=message):
        model = read(content)
    assert model.couplings.sum() == 3
    assert isinstance(model.notes[-1], ea.Doubt)


def test_a_long_table_is_read_in_blocks_and_still_names_its_lines():
    nodes = np.arange(3000)
    table = pd.DataFrame({"weight": nodes / 8 + 1, "to": nodes + 1, "from": nodes})
    np.testing.assert_array_equal(read(table.to_csv()).couplings.diagonal(1), table["weight"])
    table.loc[2500, "to"] = -1
    with pytest.raises(ValueError, match=r"line 2503: .*not -1"):
        read(table.to_csv().replace("\n", "\n\n", 1))


HALF = {
    "list": (GRAPHS / "upper-half.txt").read_text(),
    "Matrix Market": (GRAPHS / "upper-half.mtx").read_text(),
    "Matrix Market array": "%%MatrixMarket matrix array real general\n2 2\n-3\n0\n2\n-3\n",
    "matrix": "2\n-3 2\n0 -3\n",
    "lower half": "2\n-3 0\n2 -3\n",
    "table": "q,i,j\n-3,0,0\n2,0,1\n-3,1,1\n",
    "DIMACS": "p edge 2 1\nn 1 -3\nn 2 -3\ne 1 2 2\n",
    "qbsolv": "p qubo 0 2 2 1\n0 0 -3\n1 1 -3\n0 1 2\n",
    "dimod": "# vartype=BINARY\n0 0 -3\n0 1 2\n1 1 -3\n",
}


@pytest.mark.parametrize("format", HALF)
def test_every_format_honours_the_kind_or_refuses_it(format):
    bits = [[1, 0], [0, 1], [1, 1]]
    assert read(HALF[format], "qubo").energies(np.array(bits)).tolist() == [-3, -3, -4]
    assert read(HALF[format], "symmetric-qubo").energies(np.array(bits)).tolist() == [-3, -3, -2]
    if format in ("qbsolv", "dimod"):
        with pytest.raises(ValueError, match="holds a QUBO"):
            read(HALF[format], "spin")
    else:
        assert read(HALF[format], "spin").energy([1, -1]) == -2


def test_a_symmetric_qubo_with_both_halves_is_not_doubled():
    market = "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 -3\n2 1 2\n2 2 -3\n"
    for content in (market, "2\n-3 2\n2 -3\n"):
        assert read(content, "symmetric-qubo").energy([1, 1]) == -2
    with pytest.raises(ValueError, match="both sides of the diagonal"):
        read("2\n-3 2\n1 -3\n", "symmetric-qubo")


def test_the_weights_of_dimacs_nodes_are_not_dropped_in_silence():
    with pytest.warns(ea.InputWarning, match="weights of the nodes"):
        model = read(HALF["DIMACS"])
    assert (model.couplings.sum(), model.fields.any()) == (2, False)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_dimods_lines_for_one_pair_add_up(vartype):
    content = f"# vartype={vartype}\n0 1 1.5\n1 0 1.5\n1 2 1\n2 1 -4\n1 2 2\n2 2 1\n2 2 1\n"
    theirs = coo.load(io.StringIO(content))
    states = enumerate_states(sorted(dimod.as_vartype(vartype).value), (3,))
    assert read(content).energies(states).tolist() == theirs.energies((states, range(3))).tolist()
