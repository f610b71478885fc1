"""The systems on offer. The first is the default."""

from ensemble_annealing.models.model import Model

from .lattices import IsingSystem, PottsSystem
from .system import GivenModel, Picture, System

SYSTEMS: list[type[System]] = [
    IsingSystem,
    PottsSystem,
]


def system_for(model: Model) -> System:
    """The system whose controls describe this model; failing that, the model as it is."""
    for kind in SYSTEMS:
        if isinstance(model, kind.model_type):
            return kind.describing(model) or GivenModel(model, kind.picture)
    return GivenModel(model, Picture)
