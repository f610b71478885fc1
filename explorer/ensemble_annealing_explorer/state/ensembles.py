"""The controls of each family of ensembles. One left empty takes the engine's default."""

import math
from contextlib import suppress
from typing import Any

import param

import ensemble_annealing as ea
from ensemble_annealing import Ensemble, Model

from ..systems.system import Choice


class Family(Choice):
    kind: type[Ensemble] = Ensemble  # type: ignore[type-abstract]

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        self.title = self.kind.__name__

    def ensemble(self) -> Ensemble:
        raise NotImplementedError

    def defaults(self, model: Model) -> dict[str, Any]:
        """Values of the controls that depend on the system."""
        return {}


def _optional(label: str, doc: str) -> Any:
    return param.Number(None, allow_None=True, label=label, doc=doc)


def _down_to(end: float | None) -> tuple[float, float] | None:
    return None if end is None else (math.inf, end)


class Canonical(Family):
    kind = ea.Canonical
    beta_start = param.Number(0.0, label="Start β", doc="The inverse temperature to start from.")
    beta_end = param.Number(
        1.0, label="End β", doc="The inverse temperature to end at; a negative one heats."
    )

    def ensemble(self) -> Ensemble:
        return ea.Canonical(beta=(self.beta_start, self.beta_end))

    def defaults(self, model: Model) -> dict[str, Any]:
        return {"beta_end": model.scales.beta}


class Tsallis(Family):
    kind = ea.Tsallis
    alpha_start = _optional("Start α", "α falls from here to 1, where the ensemble is canonical.")
    beta = _optional("β", "The inverse temperature that is reached at α = 1.")
    e_min = _optional("E min", "The origin of the energy, at or below the ground state.")

    def ensemble(self) -> Ensemble:
        alpha = None if self.alpha_start is None else (self.alpha_start, 1.0)
        return ea.Tsallis(alpha, self.beta, self.e_min)


class Fermi(Family):
    kind = ea.Fermi
    beta = _optional("β", "How sharply the weight falls above the cutoff.")
    cutoff_end = _optional("End cutoff", "The energy to which the cutoff falls.")

    def ensemble(self) -> Ensemble:
        return ea.Fermi(self.beta, _down_to(self.cutoff_end))


class Step(Family):
    kind = ea.Step
    cutoff_end = _optional("End cutoff", "The energy to which the hard cutoff falls.")

    def ensemble(self) -> Ensemble:
        return ea.Step(_down_to(self.cutoff_end))


class Microcanonical(Family):
    kind = ea.Microcanonical
    total_energy_end = _optional("End energy", "The total of system and gas falls to this energy.")
    dof = _optional("Gas d.o.f.", "The degrees of freedom of the gas that shares the energy.")

    def ensemble(self) -> Ensemble:
        return ea.Microcanonical(_down_to(self.total_energy_end), self.dof)


class GivenEnsemble(Family):
    """An ensemble that was made in Python, whose path may be one that no controls describe."""

    def __init__(self, ensemble: Ensemble) -> None:
        super().__init__()
        self.kind, self._ensemble = type(ensemble), ensemble
        self.title = f"{self.kind.__name__}, as given"

    def ensemble(self) -> Ensemble:
        return self._ensemble


FAMILIES = [Canonical, Tsallis, Fermi, Step, Microcanonical]


def values_for(ensemble: Ensemble, model: Model) -> dict[str, Any]:
    """The settings that give this ensemble: its family's controls, if they can."""
    ensemble.check_against(model.scales)
    if ensemble == ea.Canonical():
        ensemble = ea.Canonical((0, model.scales.beta))
    for family in (kind for kind in FAMILIES if kind.kind is type(ensemble)):
        values: dict[str, Any] = {}
        for name in family.param.values().keys() - {"name"}:
            given = ensemble.values(name.removesuffix("_start").removesuffix("_end"))
            values[name] = float(given[0 if "_start" in name else -1]) if len(given) else None
        with suppress(ValueError):
            if family(**values).ensemble() == ensemble:
                return {"ensemble": family.kind.__name__, **values}
    return {"ensemble": GivenEnsemble(ensemble)}
