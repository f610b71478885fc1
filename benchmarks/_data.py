"""Public data that some benchmarks and tests read. It is not part of this repository."""

import os
from pathlib import Path

BESIDE_THE_CHECKOUT = Path(__file__).resolve().parents[2] / "shared" / "data"
ROOT = Path(os.environ.get("REFERENCE_DATA", BESIDE_THE_CHECKOUT))
SOURCES = {
    "maxcut": "t2g10_5555, t2g15_5555, t3g5_5555 and t3g7_5555 of the Biq Mac library "
    "(biqmac.aau.at/biqmaclib.html), each with .txt added to its name",
    "tempering": "the files potential-energies and temperatures of the example "
    "parallel-tempering-2dfes in github.com/choderalab/pymbar",
    "structures": "1L2Y.pdb, 1DIX.pdb, 1SHF.pdb and 1UBQ.cif of the Protein Data Bank (rcsb.org), "
    "and trx.pdb of the test files in github.com/ParmEd/ParmEd, as trx_amber.pdb",
    "tb2j": "exchange.out of SrMnO3, bcc iron and CrI3 of github.com/mailhexu/TB2J_examples, in "
    "folders SrMnO3-wannier, bccFe-siesta and CrI3-abacus",
}


def folder(name):
    """Where that set is, or None, with a line on how to get it."""
    if (ROOT / name).is_dir():
        return ROOT / name
    print(f"skipped: this needs {SOURCES[name]}, in $REFERENCE_DATA/{name}", flush=True)
    return None
