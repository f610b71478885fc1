import gzip

import numpy as np
import pytest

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
