"""Where structures come from: built in, a file, or the Protein Data Bank."""

import json
import os
import re
from http.client import HTTPException
from pathlib import Path, PureWindowsPath
from urllib.error import HTTPError
from urllib.request import urlopen

import numpy as np

from ...formats.text import MOST_BYTES, Source, read_text
from .chains import choose_chain
from .fitting import fit_torsions
from .structure import Structure
from .topology import ASSETS, Topology

BUILT_IN = ("hairpin", "1L2Y", "1SHF")
DOWNLOAD_URL = "https://files.rcsb.org/download/{}.cif.gz"
DOWNLOAD_PATIENCE = 20  # seconds of silence
POOR_FIT = 1.0  # Å


def find_structure(source: Source, chain: str | None) -> Structure:
    """Text is tried as a built-in name, then as a path, and last as a PDB id."""
    if not isinstance(source, str):
        return read_structure(source, chain)
    word = source.strip()
    for name in BUILT_IN:
        if word.lower() == name.lower():
            return _built_in(name, chain)
    if not os.path.isfile(os.path.expanduser(source)):
        if re.fullmatch("[1-9][0-9a-z]{3}|pdb_[0-9a-z]{8}", word, re.IGNORECASE | re.ASCII):
            return read_structure((word.upper(), _download(word.lower())), chain)
        if not Path(source).suffix and not os.path.exists(source):
            raise ValueError(
                f"{source!r:.80} is not a built-in protein ({', '.join(BUILT_IN)}), a file, or a "
                "PDB id such as 1UBQ"
            )
    return read_structure(source, chain)


def read_structure(source: Source, chain: str | None) -> Structure:
    if chain is not None and not isinstance(chain, str):
        raise ValueError(f'chain must be text such as "A" or "A:10-60", not {chain!r}')
    text = read_text(source)
    residues, notes = choose_chain(text, chain)
    topology = Topology("".join(residue.letter for residue in residues))
    measured = np.full((len(topology), 3), np.nan)
    for index, residue in enumerate(residues):
        for atom, position in residue.model_atoms().items():
            measured[topology.index[index, atom]] = position

    table, rmsd = fit_torsions(topology, measured)
    notes.append(
        f"With ideal geometry, the fitted chain is {rmsd:.2f} Å (Cα RMSD) from the source."
    )
    if rmsd > POOR_FIT:
        notes.append("That is a poor fit: the source has unusual bond lengths or angles.")
    return Structure(
        sequence=topology.sequence,
        torsions=tuple(map(tuple, np.degrees(table).round(3).tolist())),
        chain=residues[0].chain,
        numbers=tuple(residue.label for residue in residues),
        name=PureWindowsPath(text.name).name,  # which splits at both kinds of slash
        fit_rmsd=round(rmsd, 3),
        notes=tuple(notes),
    )


def _built_in(name: str, chain: str | None) -> Structure:
    structure = Structure.from_data(json.loads((ASSETS / f"{name}.json").read_text("utf-8")))
    if chain is not None and str(chain).upper() != structure.chain:
        raise ValueError(
            f"the built-in {name} has only chain {structure.chain}, as a whole. For {chain!r}, "
            "give the path of the entry's file."
        )
    return structure


def _download(entry: str) -> bytes:
    try:
        with urlopen(DOWNLOAD_URL.format(entry), timeout=DOWNLOAD_PATIENCE) as response:
            return response.read(MOST_BYTES + 1)
    except (OSError, HTTPException) as error:
        if isinstance(error, HTTPError) and error.code == 404:
            raise ValueError(f"the Protein Data Bank has no entry {entry.upper()}") from None
        raise ValueError(
            f"cannot download {entry.upper()} from the Protein Data Bank ({error}). If you are "
            f"offline, give the path of a file, or a built-in protein: {', '.join(BUILT_IN)}."
        ) from None
