from pathlib import Path

import gemmi
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ensemble_annealing as ea
from ensemble_annealing.formats.text import read_text
from ensemble_annealing.models.protein.chains import choose_chain

INPUTS = Path(__file__).parent / "inputs"
CELL = gemmi.UnitCell(31, 33, 35, 60, 70, 80)


@pytest.fixture(scope="module")
def cage():
    protein = ea.GoProtein("1L2Y")
    return protein.to_pdb(protein.native_state)


def distances(content):
    residues, _ = choose_chain(read_text(content.encode()), None)
    atoms = np.array([p for residue in residues for _, p in sorted(residue.model_atoms().items())])
    return np.linalg.norm(atoms[:, None] - atoms, axis=-1)


def as_gro(structure):
    lines = [
        f"{c.residue.seqid.num:5d}{c.residue.name:5}{c.atom.name:>5}{k:5d}"
        + "".join(f"{x / 10:10.5f}" for x in c.atom.pos.tolist())
        for k, c in enumerate(structure[0].all(), 1)
    ]
    box = np.array(CELL.orth.mat.tolist()).T.flat[[0, 4, 8, 1, 2, 3, 5, 6, 7]] / 10
    return "\n".join(["title", str(len(lines)), *lines, "".join(f"{x:10.5f}" for x in box)])


@settings(max_examples=5)
@given(st.tuples(*[st.floats(-8, 8)] * 3))
def test_a_chain_wrapped_atom_by_atom_is_joined_in_every_format(cage, shift):
    structure = gemmi.read_pdb_string(cage)
    structure.cell = CELL
    for found in structure[0].all():
        inside = CELL.fractionalize(found.atom.pos + gemmi.Position(*shift)).wrap_to_unit()
        found.atom.pos = CELL.orthogonalize(inside)
    mmcif = structure.make_mmcif_document().as_string()
    for content in (structure.make_pdb_string(), mmcif, as_gro(structure)):
        np.testing.assert_allclose(distances(content), distances(cage), atol=0.01)


def test_the_wrapped_and_the_gro_peptide_are_the_hairpin():
    wrapped, gro = (ea.GoProtein(INPUTS / name) for name in ("wrapped.pdb", "peptide.gro"))
    assert wrapped.sequence == gro.sequence == "G" * 10
    assert "split across the periodic box" in wrapped.notes[1]
    assert len(wrapped.contacts) == len(gro.contacts) > 0
    np.testing.assert_allclose(wrapped.native_state, gro.native_state, atol=0.05)


@pytest.mark.parametrize("name", ["wrapped.pdb", "peptide.gro"])
def test_resaved_structures_read_the_same(name):
    clean = (INPUTS / name).read_text()
    for content in (clean.replace(" ", "\xa0"), clean.lower(), clean.replace("\n", "\r\n\r\n")):
        np.testing.assert_array_equal(distances(content), distances(clean))


def test_without_its_box_a_wrapped_chain_is_named():
    content = (INPUTS / "wrapped.pdb").read_bytes().partition(b"\n")[2]
    with pytest.raises(ValueError, match="split across the periodic box"):
        ea.GoProtein.from_bytes(content, "wrapped")


@pytest.mark.parametrize("name", ["wrapped.pdb", "peptide.gro"])
@given(st.integers(0, 1800), st.sampled_from([0, 1, 9, 9999]), st.sampled_from(["", *"\n .-9xé"]))
def test_altered_structures_give_a_result_or_a_value_error(name, start, length, piece):
    content = (INPUTS / name).read_text()
    content = (content[:start] + piece + content[start + length :]).encode()
    try:
        residues, _ = choose_chain(read_text((name, content)), None)
    except ValueError as error:
        assert str(error).startswith(name)
    else:
        assert 4 <= len(residues) <= 10
