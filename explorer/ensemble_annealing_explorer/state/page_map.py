"""The map in the page's own tab: of the visitor's magnet, or else of an example."""

import math
from typing import Any

import numpy as np
import param

import ensemble_annealing as ea

from ..systems.magnets import MagnetSystem
from ..systems.system import GivenModel
from .diagram import MapRequest, MapStudy
from .limits import LIMITS
from .settings import Settings

TAB = "Phase diagram"
EXAMPLE_SIZE = 12
COLDEST = {"field": 0.2, "anisotropy": 0.12}  # as shares of the mean-field T_c
RANGE = ("control", "low", "high", "coldest")


def _end(label: str) -> Any:
    doc = "An end of the control's range; left empty, it suits the magnet's bonds."
    return param.Number(None, bounds=(-10_000, 10_000), label=label, doc=doc)


class PageMap(MapStudy):
    """Nothing is mapped before `follow` is called."""

    control: Any = param.Selector(
        objects=["field", "anisotropy"],
        label="Across",
        doc="The control that varies across the map, in place of the magnet's own value of it.",
    )
    low, high = _end("From"), _end("To")
    coldest = param.Number(
        None,
        bounds=(1e-3, 100_000),
        label="Down to T",
        doc="The cold end of the map; left empty, it is well below the transition.",
    )

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings, self._followed = settings, list[Any]()
        self.file = ""  # the name of a stored diagram, while that is shown

    @property
    def example(self) -> bool:
        """Whether the page's system is no magnet."""
        system = self._settings.system
        given = isinstance(system, GivenModel) and isinstance(system.model(), ea.Magnet)
        return not (given or isinstance(system, MagnetSystem))

    @property
    def linked(self) -> dict[str, Any]:
        """Its parameters, by their names in an address."""
        return {f"map_{name}": self.param[name] for name in self.param if name != "name"}

    def follow(self) -> None:
        """Map afresh if anything has changed that decides the map."""
        if self._followed != (wanted := self._wanted()):
            if self._followed and self._followed[:2] != wanted[:2]:  # the axes mean something else
                self.param.update(temperature=None, value=None)
            self._followed, self.file = wanted, ""
            try:
                self.start(self.requested())
            except ValueError as error:
                self.refuse(str(error))

    def open(self, diagram: ea.PhaseDiagram, file: str) -> None:
        """It stays until a setting changes."""
        self._followed, self.file, self.request = self._wanted(), file, None
        self.param.update(temperature=None, value=None)
        self.show(diagram)

    def requested(self) -> MapRequest:
        """Raises a ValueError if the settings give no map."""
        model = _example() if self.example else self._settings.system.model()
        LIMITS.check_model(model)
        if self.control == "anisotropy" and model.spin == "ising":
            raise ValueError(
                "An anisotropy does nothing to spins of ±1. Choose the system Magnet with another "
                "spin, or go back to the field."
            )
        low, high = usual_range(model, self.control)
        ends = low if self.low is None else self.low, high if self.high is None else self.high
        if ends[0] >= ends[1]:
            raise ValueError(f"From must be below To, but they are {ends[0]:g} and {ends[1]:g}.")
        arguments = {self.control: ends, "seed": self._settings.seed}
        usual = float(f"{COLDEST[self.control] * model.mean_field_temperature:.2g}")
        if (coldest := self.coldest or usual) > 0:
            arguments["beta"] = 1 / (model.boltzmann * coldest)
        return MapRequest(model, arguments, alloy=bool(model.composition))

    def take_over(self, other: Any) -> None:
        super().take_over(other)
        self._followed, self.file = other._followed, other.file

    def _wanted(self) -> list[Any]:
        system = self._settings.system
        values = [getattr(system, name) for name in system.controls if name != self.control]
        magnet = None if self.example else values or system
        return [magnet, *(getattr(self, name) for name in RANGE), self._settings.seed]


def _example() -> ea.Magnet:
    size = max(min(EXAMPLE_SIZE, LIMITS.size or EXAMPLE_SIZE) // 2 * 2, 2)
    return MagnetSystem(lattice="square", size=size, exchange=-1).model()


def usual_range(model: ea.Magnet, control: str) -> tuple[float, float]:
    """Round ends between which the magnet's order is likely to change."""
    vectors = model.spin in ("xy", "heisenberg")
    values = np.array((-1, 1) if isinstance(model.spin, str) else model.spin, float)
    variance = {"xy": 1 / 2, "heisenberg": 1 / 3}[model.spin] if vectors else values.var()
    # What a spin of length 1 feels of its neighbours, when they are in order.
    bonds = model.boltzmann * model.mean_field_temperature / variance or 1.0
    if control == "anisotropy":
        shares = (-0.25, 0.25) if vectors else (-0.6, 0.1)
    elif model.ordering == "uniform":
        shares = (-0.1, 0.1)
    else:
        # Canting and frustration both let an order outlast a stronger field.
        most = 1.25 * (2 if vectors else 1) * (1 if model.ordering == "staggered" else 2)
        shares = (-most, most)
    scale = bonds * (np.abs(values).max() if control == "field" else 1)
    decimals = 1 - math.floor(math.log10(scale * max(map(abs, shares))))
    low, high = (round(float(share * scale), decimals) for share in shares)
    return low, high
