"""Ensembles in stored runs. Built-in ones are made again; a user's own leaves its outline.

A class that the user has defined again is known by its name, and by ln q at a few energies.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields
from typing import Any, NoReturn

import numpy as np

from ..arrays import Floats
from ..ensembles.canonical import Canonical
from ..ensembles.ensemble import Ensemble
from ..ensembles.fermi import Fermi
from ..ensembles.microcanonical import Microcanonical
from ..ensembles.step import Step
from ..ensembles.tsallis import Tsallis
from ..ensembles.weight import Formula, Weight

BUILT_IN = {family.__name__: family for family in (Canonical, Tsallis, Fermi, Step, Microcanonical)}
Outline = dict[str, Any]


class AbsentFormula:
    """Stands in for the ln q of a user's ensemble, whose code a file does not hold."""

    def __init__(self, outline: Outline) -> None:
        self.outline = outline

    def __call__(self, *_: Any) -> NoReturn:
        raise ValueError(
            f"a stored run does not hold the code of the ensemble {self.outline['family']}: define "
            "or import that class, with the same formula, before you load the run"
        )


class AbsentEnsemble(Ensemble):
    """Stands in for a user's ensemble. If only its path was its own, its weights still work."""

    has_code = False
    outline: Outline

    def __init__(self, outline: Outline) -> None:
        vars(self).update(outline=outline, log_weight=unpack_formula(outline["formula"]))

    def __repr__(self) -> str:
        return str(self.outline["description"])

    @staticmethod
    def log_weight(energy: Any, controls: Any) -> Any:
        """Each instance has its own."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(map(str, self.outline["names"]))

    def weight(self, controls: Sequence[float] | Floats) -> Weight:
        return weight_of(self.log_weight, controls)

    def _given(self) -> dict[str, Any]:
        return {k: value for k, value in self.outline["controls"].items() if value is not None}


def pack_ensemble(ensemble: Ensemble, weights: Sequence[Weight], energies: Floats) -> Outline:
    if isinstance(ensemble, AbsentEnsemble):
        return ensemble.outline
    outline = {"family": type(ensemble).__name__, "controls": asdict(ensemble)}
    if type(ensemble) in BUILT_IN.values():
        return outline
    last = next(weight for weight in reversed(weights) if weight.formula is ensemble.log_weight)
    own = {"description": repr(ensemble), "names": ensemble.names}
    return outline | own | {"formula": pack_formula(last, energies)}


def unpack_ensemble(outline: Outline, first_formula: str) -> Ensemble:
    name, controls = outline["family"], outline["controls"]
    if "formula" not in outline:
        if name in BUILT_IN:
            return BUILT_IN[name](**controls)
        base = BUILT_IN[first_formula](**controls)  # format 1 tells no more of a subclass
        description = name + repr(base).removeprefix(first_formula)
        outline |= {"formula": first_formula, "names": base.names, "description": description}
    for family in _defined(name):
        same_controls = {field.name for field in fields(family)} == set(controls)
        if same_controls and _matches(family.log_weight, outline["formula"]):
            return family(**controls)
    return AbsentEnsemble(outline)


def pack_formula(weight: Weight, energies: Floats) -> str | Outline:
    if isinstance(weight.formula, AbsentFormula):
        return weight.formula.outline
    if family := _built_in(weight.formula):
        return family.__name__
    families = (f for f in _defined() if f.log_weight is weight.formula)
    probes = np.quantile(energies, [0, 0.01, 0.1, 0.5, 0.9])
    return {
        "family": next(families).__name__,
        "controls": weight.controls,
        "energies": probes,
        "log_q": weight(probes),
    }


def unpack_formula(stored: str | Outline) -> Formula:
    if isinstance(stored, str):
        return BUILT_IN[stored].log_weight
    formulas = (family.log_weight for family in _defined(stored["family"]))
    return next((f for f in formulas if _matches(f, stored)), AbsentFormula(stored))


def weight_of(formula: Formula, controls: Sequence[float] | Floats) -> Weight:
    family = _built_in(formula)
    return family().weight(controls) if family else Weight(formula, tuple(map(float, controls)))


def _built_in(formula: Formula) -> type[Ensemble] | None:
    return next((family for family in BUILT_IN.values() if family.log_weight is formula), None)


def _matches(formula: Formula, stored: str | Outline) -> bool:
    if isinstance(stored, str):
        return formula is BUILT_IN[stored].log_weight
    log_q = Weight(formula, tuple(stored["controls"]))(np.array(stored["energies"], float))
    return np.allclose(log_q, stored["log_q"], rtol=1e-9)


def _defined(name: str | None = None, base: Any = Ensemble) -> Iterator[type[Ensemble]]:
    """The latest first, as when a notebook's cell has been run again."""
    for family in reversed(base.__subclasses__()):
        if family is not AbsentEnsemble and name in (None, family.__name__):
            yield family
        yield from _defined(name, family)
