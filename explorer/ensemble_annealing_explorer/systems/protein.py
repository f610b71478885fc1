"""The Gō model of a protein: its chains in space, and its contact map."""

from collections.abc import Sequence
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
import panel as pn
import param
from bokeh.palettes import viridis

from ensemble_annealing import GoProtein
from ensemble_annealing.typing import States

from ..elements import Caption, Element, script
from ..figures.chart import Axis, Chart
from ..figures.colours import ESTIMATE, EXACT
from ..figures.marks import Dots
from ..figures.scene import Scene
from .sketch import Sketch, sketched
from .system import File, Picture, Reader, System

MOST_WALKERS = 30
MOST_CHAINS = 6
ALONG_THE_CHAIN = list(viridis(40)[8:])
KEYS = [
    {"label": "start to end of the chain", "shape": "line", "colours": ALONG_THE_CHAIN[::6]},
    {"label": "native", "shape": "block", "colours": [EXACT]},
    {"label": "contacts formed", "shape": "block", "colours": [ESTIMATE]},
]


class Chains(Element):
    """`value` has the Cα positions of some chains and of the native one, labels and a palette."""

    value = param.Dict()
    _esm = script("turning") + script("chains")


class ProteinPicture(Picture):
    tall, samples, file_format = True, MOST_WALKERS, "pdb"
    title = "Structures at this β"

    def __init__(self) -> None:
        super().__init__()
        self._chains = Chains(sizing_mode="stretch_both")
        share = {"flex": "0 1 max(21%, min(50%, 330px - 12%))"}
        self._map = Sketch(sizing_mode="stretch_both", styles=share)

    @staticmethod
    def thinned(states: States) -> States:
        return states[:MOST_WALKERS].copy()

    @staticmethod
    def prepare(scene: Scene, states: States) -> tuple[dict[str, Any], dict[str, Any]]:
        protein, shown = scene.model, states[:MOST_CHAINS]
        assert isinstance(protein, GoProtein)
        native = protein.alpha_carbons(protein.native_state)
        formed = protein.formed_contacts(states)
        measures = zip(formed.mean(axis=1), protein.rmsd(shown), strict=False) if len(shown) else ()
        chains = {
            "chains": protein.alpha_carbons(shown).round(1).tolist() if len(shown) else [],
            "native": native.round(1).tolist(),
            "labels": [f"Q {q:.2f}, RMSD {rmsd:.1f} Å" for q, rmsd in measures],
            "palette": ALONG_THE_CHAIN,
        }
        description = (
            "Contact map: native above the diagonal, and below it how often each is formed."
        )
        contacts = _contact_map(protein, formed.sum(axis=0) / max(len(states), 1))
        return chains, sketched({(0, 0): contacts}, description, square=True)

    @classmethod
    def as_text(cls, model: Any, states: States) -> str:
        return model.to_pdb(states)

    def draw(self, prepared: tuple[dict[str, Any], dict[str, Any]]) -> None:
        self._chains.value, self._map.value = prepared

    def __panel__(self) -> pn.Column:
        both = pn.Row(self._chains, self._map, sizing_mode="stretch_both")
        return pn.Column(both, Caption(keys=KEYS, align="end"), sizing_mode="stretch_both")


def _contact_map(protein: GoProtein, shares: np.ndarray) -> Chart:
    first, second = np.sort(protein.contacts + 1).T
    colours = [f"{ESTIMATE}{round(255 * share):02x}" for share in shares]
    marks = [Dots((first, second), colour=EXACT, size=0), Dots((second, first), colours, size=0)]
    axis = Axis("residue", 0.5, len(protein.sequence) + 0.5)
    return Chart(axis, axis, marks)


class StructureReader(Reader):
    label, explanation = "Upload a structure", "A PDB or mmCIF file, gzipped or not"
    defaults: ClassVar[dict[str, Any]] = {"walkers": 10, "divergence": 0.04}
    part = "Chain", "An id such as B, or a part such as A:10-60; left empty, the first chain."

    @staticmethod
    def read(file: File, part: str) -> tuple[GoProtein, Sequence[str]]:
        name, content = file
        protein = GoProtein.from_bytes(content, name, part.strip() or None)
        return protein, protein.notes


@cache
def _built_in(name: str) -> GoProtein:
    return GoProtein(name)


class ProteinSystem(System):
    title, model_type, picture, slow = "Protein", GoProtein, ProteinPicture, True
    reader = StructureReader
    protein: Any = param.Selector(
        default="1L2Y",
        objects={"Hairpin (16)": "hairpin", "Trp-cage (20)": "1L2Y", "Fyn SH3 (59)": "1SHF"},
        label="Structure",
        doc="The native fold, with its number of residues. Fyn SH3 is the paper's, and is slow.",
    )

    def model(self) -> GoProtein:
        return _built_in(self.protein)

    def defaults(self) -> dict[str, Any]:
        # Fewer walkers and longer steps than the paper's, so that a class can watch.
        brisk = StructureReader.defaults
        return brisk if self.protein == "1SHF" else {**brisk, "walkers": 8, "sweeps": 1000}

    @classmethod
    def describing(cls, model: GoProtein) -> Self | None:
        built_in = model.name in GoProtein.built_in and model == _built_in(model.name)
        return cls(protein=model.name) if built_in else None
