import gzip
import io
from pathlib import Path

import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

import ensemble_annealing as ea
from ensemble_annealing.formats import text

CLEAN = "4 3\n1 2 1.5\n3 2 -2000\n4 1 7\n"
WEIGHTS = [[0, 1.5, 0, 7], [0, 0, -2000, 0], [0, 0, 0, 0], [0, 0, 0, 0]]
TITLED = "Würfel 3, März\n" + CLEAN


@pytest.mark.parametrize(
    "content",
    [
        *(TITLED.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", "\n\n", " \t\n", " # a\n")),
        *(CLEAN.replace(" ", gap).encode() for gap in ("\t", "\t\t", "   ", ",", ", ", ";")),
        CLEAN.replace(" ", ";").replace(".", ",").encode(),
        CLEAN.replace(".", ",").replace("-", "−").encode(),
        CLEAN.replace("2000", "2.0D+03").strip().encode(),
        ("# one\n% two\nc three\n" + CLEAN).encode(),
        b'n,m,\n4,3,\ni,j,w\n"1","2","1.5"\n,,\n3,2,"-2,000"\n4.0,1.0,7\n',
        gzip.compress(CLEAN.encode(), mtime=0),
    ],
)
def test_files_as_people_save_them_read_like_the_clean_one(content, tmp_path):
    (tmp_path / "graph").write_bytes(content)
    for source in (tmp_path / "graph", str(tmp_path / "graph"), content, ("graph", content)):
        np.testing.assert_array_equal(ea.SpinGlass.from_file(source).couplings.toarray(), WEIGHTS)


def test_edges_without_weights_weigh_one():
    assert ea.SpinGlass.from_file(b"3 2\n1 2\n2 3\n").energy([1, 1, 1]) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("-2000", "x"), "graph, line 3: column 3 holds 'x'"),
        (CLEAN.replace("-2000", "nan"), "line 3: .*not a finite number"),
        (CLEAN.replace("-2000", "2,5"), "line 3: .*decimal mark"),
        (CLEAN.replace(" -2000", ""), "line 3: .*2 entries"),
        (CLEAN.replace("-2000", "1 1"), "line 3: .*4 entries"),
        (CLEAN.replace("3 2", "5 2"), "line 3: .*from 1 to 4, not 5"),
        (CLEAN.replace("3 2", "0 2"), "line 3: .*from 1 to 4, not 0"),
        (CLEAN.replace("3 2", "2.5 2"), "line 3: .*not 2.5"),
        (CLEAN.replace("3 2", "2 2"), "line 3: .*itself"),
        (CLEAN.replace("3 2", "2 1"), "line 3: .*on line 2 too"),
        (CLEAN.replace("4 3", "\n4 5"), "line 2: it announces 5 edges, but 3 follow"),
        (CLEAN.replace("4 3", "4.5 3"), "line 1: .*the numbers of nodes and edges"),
        (CLEAN.replace("4 3", "1000000000000 3"), "line 1: .*100,000 nodes"),
        ("2;1\n1;2;1,500\n", "line 2: '1,500' may mean 1.5 or 1500"),
        ("# nothing\n", "no data"),
        ("PK\x03\x04", "not a text file"),
    ],
)
def test_a_broken_list_names_its_line(content, message):
    with pytest.raises(ValueError, match=message):
        ea.SpinGlass.from_file(("graph", content.encode()))


def test_files_that_cannot_be_read(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match=r"cannot read .*absent"):
        ea.SpinGlass.from_file(tmp_path / "absent")
    with pytest.raises(ValueError, match="damaged"):
        ea.SpinGlass.from_file(gzip.compress(CLEAN.encode(), mtime=0)[:-9])
    monkeypatch.setattr(text, "MOST_BYTES", 2**20)
    with pytest.raises(ValueError, match="limit of 1 MB"):
        ea.SpinGlass.from_file(gzip.compress(b"\n" * 2**21))


GRAPHS = Path(__file__).parent / "inputs" / "graphs"
SQUARE = np.array([[0, 1.5, -1, 0], [0, 0, 0.5, 0], [0, 0, 0, 2], [0, 0, 0, 0]])


@pytest.mark.parametrize(
    ("name", "kind", "couplings", "fields"),
    [
        ("no-header-no-weights.txt", None, SQUARE != 0, 0),
        ("dimacs.col", None, SQUARE != 0, 0),
        ("symmetric.mtx", None, SQUARE, 0),
        ("zero-based-no-header.txt", None, SQUARE, 0),
        ("zero-based-header.txt", None, SQUARE, 0),
        ("server.txt", None, SQUARE, 0),
        ("fields.txt", "spin", SQUARE, [0.25, 0, -0.5, 0]),
        ("dimod.coo", None, SQUARE, [0.25, 0, 0, 0]),
    ],
)
def test_each_format_of_spins(name, kind, couplings, fields):
    clean = (GRAPHS / name).read_text()
    for content in (clean.encode(), clean.upper().replace("\n", "\r\n\r\n").encode("utf-16")):
        model = ea.SpinGlass.from_file(content, kind)
        np.testing.assert_array_equal(model.couplings.toarray(), couplings)
        np.testing.assert_array_equal(model.fields, fields)


@pytest.mark.parametrize(
    ("name", "kind", "energy"),
    [
        ("qbsolv.qubo", None, -2 + 1.5 - 1 + 0.5),
        ("fields.txt", "qubo", 0.25 - 0.5 + 1.5 - 1 + 0.5),
        ("fields.txt", "symmetric-qubo", 0.25 - 0.5 + 2 * (1.5 - 1 + 0.5)),
        ("orlib-bqp.txt", "qubo", 7 - 2 * (3 - 5 + 8)),
    ],
)
def test_each_format_of_qubos(name, kind, energy):
    model = ea.SpinGlass.from_file(GRAPHS / name, kind)
    assert model.energy([1, 1, 1, 0]) == energy
    assert "QUBO of 4 variables, each 0 or 1" in model.notes[0]


@pytest.mark.parametrize("symmetric", [False, True])
def test_matrices_as_scipy_and_numpy_write_them(symmetric):
    q = np.arange(16.0).reshape(4, 4)
    q = q + q.T if symmetric else q
    buffers = [io.BytesIO() for _ in range(4)]
    scipy_io.mmwrite(buffers[0], q)
    scipy_io.mmwrite(buffers[1], sparse.coo_array(q))
    np.savetxt(buffers[2], q, delimiter=",")
    np.savetxt(buffers[3], q, header="4", comments="")
    for buffer in buffers:
        np.testing.assert_array_equal(
            ea.SpinGlass.from_file(buffer.getvalue(), "qubo").qubo.toarray(), q
        )
        with pytest.raises(ValueError, match="spin model or a QUBO"):
            ea.SpinGlass.from_file(buffer.getvalue())


@pytest.mark.parametrize("count", [2, 4])
def test_a_dimacs_edge_that_is_listed_both_ways_counts_once(count):
    model = ea.SpinGlass.from_file(f"p edge 4 {count}\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n".encode())
    assert model.couplings.sum() == 2
    assert "adds ln 2" in model.notes[-1]


@pytest.mark.parametrize(
    ("source", "kind", "message"),
    [
        (GRAPHS / "fields.txt", None, "line 2: .*spin model or a QUBO.*fields="),
        (GRAPHS / "orlib-bqp.txt", None, "QUBO .*0 and 1"),
        (GRAPHS / "qbsolv.qubo", "spin", "holds a QUBO"),
        (GRAPHS / "dimod.coo", "qubo", "holds spins"),
        (GRAPHS / "dimod.coo", "ising", "kind must be"),
        (b"1 2 3\n0 4 5\n0 0 6\n", "qubo", "a matrix or a list"),
        (b"4 4\n1 2\n2 3\n", None, "announces 4 edges, but 2 follow"),
        (b"p cnf 3 1\n1 2 0\n", None, "problem line"),
        (b"1 2 1\n1 200000 1\n", None, "line 2: .*to 100,000"),
        (b"0,1,2,3\n" * 5, None, "line 5: .*without a header"),
    ],
)
def test_doubtful_graphs_are_refused(source, kind, message):
    with pytest.raises(ValueError, match=message):
        ea.SpinGlass.from_file(source, kind)
