"""Structures as people bring them: real entries, altered copies of our own output, downloads."""

import gzip
import io
from urllib.error import HTTPError, URLError

import gemmi
import numpy as np
import pytest

from ensemble_annealing import GoProtein
from ensemble_annealing.models.protein import sources


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    monkeypatch.setattr(sources, "urlopen", lambda *_, **__: pytest.fail("a download was tried"))


@pytest.fixture(scope="module")
def lines():
    protein = GoProtein("1L2Y")
    return [line for line in protein.to_pdb(protein.native_state).split("\n") if line[:4] == "ATOM"]


@pytest.fixture(scope="module")
def clean(lines):
    return read(lines)


def read(lines, chain=None):
    return GoProtein.from_bytes("\n".join(lines).encode(), "upload.pdb", chain)


def notes(protein):
    return " ".join(protein.notes)


def number(line):
    return int(line[22:26])


def atom(line):
    return line[12:16].strip()


def put(line, column, text):
    return line[:column] + text + line[column + len(text) :]


def as_mmcif(lines):
    structure = gemmi.read_pdb_string("\n".join(lines))
    structure.setup_entities()
    return structure.make_mmcif_document().as_string()


@pytest.mark.parametrize(
    ("name", "residues", "remarks"),
    [
        ("1A8O.cif", 70, ["MSE 151 as MET", "88 waters"]),
        ("1AZ5.pdb", 48, ["Chain break between residues 47 and 52", "missing atoms of PHE 53"]),
        ("1DIX.pdb", 208, ["residues 1X to 205", "cis peptide bond before PRO 82", "18–24"]),
        ("1L2Y.pdb", 20, ["first of 38 models", "150 hydrogens"]),
        ("1SHF.pdb", 59, ["Took chain A", "59 residues of chain B"]),
        ("1UBQ.cif", 76, ["58 waters"]),
        ("2CI2.pdb", 65, ["chain I, residues 19 to 83"]),
        ("2IGD.pdb", 61, ["alternate locations"]),
        ("trx_amber.pdb", 108, ["chain id changes at residue 41", "HID 26 as HIS"]),
    ],
)
def test_real_entries(reference_data, name, residues, remarks):
    protein = GoProtein(reference_data / "structures" / name)
    assert len(protein.sequence) == residues
    assert protein.fit_rmsd < 0.3
    assert [remark for remark in remarks if remark not in notes(protein)] == []


def test_both_formats_of_an_entry_give_one_model(reference_data):
    folder = reference_data / "structures"
    assert GoProtein(folder / "1A8O.pdb") == GoProtein(str(folder / "1A8O.cif"))


@pytest.mark.parametrize(
    ("name", "file", "chain"),
    [("1SHF", "1SHF.pdb", "A"), ("1L2Y", "1L2Y.pdb", None), ("hairpin", "2IGD.pdb", "A:46-61")],
)
def test_built_in_proteins_are_todays_fit(reference_data, name, file, chain):
    fitted, shipped = GoProtein(reference_data / "structures" / file, chain), GoProtein(name)
    np.testing.assert_allclose(fitted.native_state, shipped.native_state, atol=1e-3)


def test_our_own_output_reads_back(clean):
    original = GoProtein("1L2Y")
    assert clean.fit_rmsd < 0.002
    assert original.rmsd(clean.native_state) < 0.005
    np.testing.assert_array_equal(clean.contacts, original.contacts)


SAME = {
    "gzip": lambda lines: gzip.compress("\n".join(lines).encode()),
    "UTF-16 from Windows": lambda lines: "\r\n".join(lines).encode("utf-16"),
    "a title": lambda lines: "\n".join(["Mein Protein, 1 Å", "", *lines]).encode("cp1252"),
    "mmCIF": lambda lines: as_mmcif(lines).encode(),
    "mmCIF with a title": lambda lines: ("\ufeffA title\n" + as_mmcif(lines)).encode(),
    "no columns after z": lambda lines: "\n".join(line[:54] for line in lines).encode(),
    "old line numbers": lambda lines: "\n".join(f"{x[:72]}1L2Y 123" for x in lines).encode(),
}


@pytest.mark.parametrize("form", SAME)
def test_other_forms_read_like_the_clean_file(lines, clean, form):
    assert GoProtein.from_bytes(SAME[form](lines), "anything.txt") == clean


def test_force_field_names(lines, clean):
    def renamed(line):
        line = put(line, 17, {8: "LYN", 9: "ASH", 3: "XYZ"}.get(number(line), line[17:20]))
        other = {(4, "CD1"): " CD ", (20, "O"): " OT1"}.get((number(line), atom(line)))
        return put(line, 12, other) if other else line

    protein = read(map(renamed, lines))
    assert protein == clean
    assert "XYZ 3 as TYR, LYN 8 as LYS, ASH 9 as ASP" in notes(protein)


def test_methyl_groups_named_the_wrong_way_round(lines, clean):
    swap = {"CD1": " CD2", "CD2": " CD1"}
    swapped = [put(x, 12, swap.get(atom(x), x[12:16])) if "LEU" in x else x for x in lines]
    assert read(swapped) == clean


def test_ligands_waters_and_second_locations_are_left_out(lines, clean):
    altered = []
    for line in lines:
        second = [put(put(line, 16, "B"), 30, "  99.000")] if number(line) == 6 else []
        altered += [put(line, 16, "A") if second else line, *second]
    extras = [
        "HETATM  900 CA    CA A 101      10.000  10.000  10.000  1.00  0.00          CA",
        "HETATM  901  O   HOH A 102      12.000  10.000  10.000  1.00  0.00           O",
    ]
    protein = read(altered + extras)
    assert protein == clean
    assert "1 water; other groups (1 CA)" in notes(protein)
    assert "alternate locations in TRP 6" in notes(protein)


def test_a_blank_chain_id(lines, clean):
    protein = read(put(line, 21, " ") for line in lines)
    assert protein.chain == "" and "the chain with no id" in notes(protein)
    np.testing.assert_array_equal(protein.native_state, clean.native_state)


def test_missing_side_chains_are_built_where_there_is_room(lines, clean):
    protein = read(line for line in lines if atom(line) in ("N", "CA", "C", "O"))
    assert protein.sequence == clean.sequence and protein.fit_rmsd < 0.01
    assert "Built the missing atoms of ASN 1" in notes(protein)
    assert clean.energy(protein.native_state) < clean.scales.ground_energy + 3


def test_atoms_parked_far_away_count_as_missing(lines):
    lost = [line for line in lines if number(line) == 8 and atom(line) not in ("N", "CA", "C", "O")]
    parked = read(put(line, 30, "9999.000" * 3) if line in lost else line for line in lines)
    assert parked == read(line for line in lines if line not in lost)
    assert "Built the missing atoms of LYS 8" in notes(parked)


def test_a_break_is_never_joined(lines):
    """Not even where the numbering hides it."""
    kept = [line for line in lines if number(line) != 7]
    protein = read(put(x, 22, f"{number(x) - (number(x) > 7):4d}") for x in kept)
    assert protein.sequence == "KDGGPSSGRPPPS"
    assert "Chain break between residues 6 and 7" in notes(protein)
    assert read(kept, "A:1-6").sequence == "NLYIQW"


def test_choosing_a_chain(lines):
    two = lines + [put(line, 21, "B") for line in lines if number(line) <= 9]
    assert [len(read(two, chain).sequence) for chain in (None, "B", "b", "A: 3-12")] == [
        20,
        9,
        9,
        10,
    ]
    for chain, message in {
        "C": "no protein chain 'C'; its chains are 'A', 'B'",
        "A:x": "A:10-60",
        "A:50-60": "residues 1 to 20",
        "A:1-3": "3 residues, and the model takes from 4 to 250",
        2: "chain must be text",
    }.items():
        with pytest.raises(ValueError, match=message):
            read(two, chain)


REFUSED = {
    "no atoms were found": lambda lines: ["just some words"],
    "only 1 HOH": lambda lines: [put(lines[3], 17, "HOH")],
    "needs its N, CA and C": lambda lines: [line for line in lines if atom(line) == "CA"],
    "line 1: a PDB file has three": lambda lines: [" ".join(line.split()) for line in lines],
    "line 3: a PDB file has three": lambda lines: [*lines[:2], put(lines[2], 30, "     nan")],
    "not a valid PDB or mmCIF": lambda lines: [as_mmcif(lines)[:-30]],
}


@pytest.mark.parametrize("message", REFUSED)
def test_files_with_no_usable_protein(lines, message):
    with pytest.raises(ValueError, match=f"upload.pdb.*{message}"):
        read(REFUSED[message](lines))


def test_the_name_of_an_upload_is_only_a_label(lines, tmp_path):
    (path := tmp_path / "real.pdb").write_text("\n".join(lines))
    for name in (str(path), "1SHF", "1UBQ"):
        with pytest.raises(ValueError, match="no protein"):
            GoProtein.from_bytes(b"", name)
    with pytest.raises(ValueError, match="must be bytes"):
        GoProtein.from_bytes(str(path), "real.pdb")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lysozyme"], "not a built-in protein"),
        (["missing.pdb"], "cannot read missing.pdb"),
        (["1SHF", "B"], "only chain A"),
        ([42], "a file is a path"),
    ],
)
def test_unknown_sources(arguments, message):
    with pytest.raises(ValueError, match=message):
        GoProtein(*arguments)


def test_a_pdb_id_is_downloaded(monkeypatch, lines, clean):
    asked = []

    def serve(url, timeout):
        asked.append(url)
        return io.BytesIO(gzip.compress(as_mmcif(lines).encode()))

    monkeypatch.setattr(sources, "urlopen", serve)
    assert GoProtein("9AbC") == clean
    assert [url.rsplit("/", 1)[1] for url in asked] == ["9abc.cif.gz"]


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (URLError("no route"), "cannot download 9ABC.*offline"),
        (TimeoutError("timed out"), "cannot download 9ABC"),
        (HTTPError("", 404, "Not Found", None, None), "has no entry 9ABC"),
    ],
)
def test_a_failed_download_says_why(monkeypatch, error, message):
    def fail(url, timeout):
        raise error

    monkeypatch.setattr(sources, "urlopen", fail)
    with pytest.raises(ValueError, match=message):
        GoProtein("9abc")
