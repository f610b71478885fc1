"""Fit the built-in proteins to their PDB entries, and write them into the assets.

python scripts/fit_proteins.py FOLDER, where FOLDER holds 1SHF.pdb, 1L2Y.pdb and 2IGD.pdb
"""

import argparse
import json
import re
from dataclasses import replace
from pathlib import Path

from ensemble_annealing.models.protein.sources import read_structure

ASSETS = Path(__file__).resolve().parents[1] / "assets" / "ensemble_annealing_assets" / "proteins"

# name: entry, chain, credit
PROTEINS = {
    "1SHF": (
        "1SHF",
        "A",
        "The SH3 domain of human Fyn, from PDB entry 1SHF: Noble, Musacchio, Saraste, Courtneidge "
        "and Wierenga, EMBO J. 12, 2617 (1993).",
    ),
    "1L2Y": (
        "1L2Y",
        "A",
        "The Trp-cage miniprotein, from PDB entry 1L2Y: Neidigh, Fesinmeyer and Andersen, "
        "Nat. Struct. Biol. 9, 425 (2002).",
    ),
    "hairpin": (
        "2IGD",
        "A:46-61",
        "The last β-hairpin of protein G's domain III, from PDB entry 2IGD: Butterworth, Lamzin, "
        "Wigley, Derrick and Wilson.",
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    for name, (entry, chain, credit) in PROTEINS.items():
        structure = read_structure(folder / f"{entry}.pdb", chain)
        structure = replace(structure, name=name, notes=(credit, *structure.notes))
        text = json.dumps(structure.to_data(), indent=1, ensure_ascii=False)
        text = re.sub(r'\[[-\d\s.,"]+\]', lambda row: json.dumps(json.loads(row[0])), text)
        (ASSETS / f"{name}.json").write_text(text + "\n", "utf-8")
        print(name, structure.sequence, *structure.notes, sep="\n  ")


if __name__ == "__main__":
    main()
