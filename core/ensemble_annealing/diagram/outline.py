"""What a phase diagram knows of its models, and can store without their code."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..arguments import finite_numbers, whole_number
from ..models.family import Family
from ..models.model import count_sites
from ..models.spins.magnet import Magnet


@dataclass(frozen=True)
class Outline:
    control: str
    low: float
    high: float
    end_beta: float
    sites: int
    log_volume: float
    boltzmann: float
    has_order: bool
    order_is_driven: bool
    species: list[float]  # the two values of a spin, if the control is their chemical potential

    @classmethod
    def checked(cls, control: str, sites: int, species: list[float], **others: Any) -> Self:
        """From a file."""
        flags = {name: bool(others.pop(name)) for name in ("has_order", "order_is_driven")}
        numbers: Any = {name: float(finite_numbers(name, each)) for name, each in others.items()}
        if control not in ("field", "anisotropy", "control") or len(species) not in (0, 2):
            raise ValueError("its control is none that is known")
        own = {"sites": whole_number("sites", sites), "species": [*map(float, species)]}
        return cls(control, **numbers | flags | own)

    @classmethod
    def of(cls, family: Family, end_beta: float) -> Self:
        model, species = family.first, []
        if family.control == "field" and isinstance(model, Magnet) and len(model._values) == 2:
            species = model._values.astype(float).tolist()
        state = model.present(model.random_states(1, np.random.default_rng(0))[0])
        return cls(
            family.control,
            family.low,
            family.high,
            end_beta,
            count_sites(model, state),
            float(model.log_volume),
            float(model.boltzmann),
            family.has_order,
            family.order_is_driven,
            species,
        )
