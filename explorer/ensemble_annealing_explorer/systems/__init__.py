"""The systems on offer. The first is the default."""

from ensemble_annealing import Model, Potts

from .arrays import ArrayPicture, SpinGlassSystem
from .landscapes import EggBoxSystem, OscillatorSystem, SchwefelSystem
from .lattices import IsingSystem, PottsSystem
from .magnets import MagnetSystem
from .protein import ProteinSystem
from .spins import SpinPicture
from .stripes import StripesPicture
from .system import GivenModel, Picture, System
from .valley import ValleySystem

SYSTEMS: list[type[System]] = [
    IsingSystem,
    PottsSystem,
    MagnetSystem,
    OscillatorSystem,
    SchwefelSystem,
    ProteinSystem,
    SpinGlassSystem,
    EggBoxSystem,
    ValleySystem,
]


def system_for(model: Model) -> System:
    """The system whose controls describe this model; failing that, the model as it is."""
    described = (kind.describing(model) for kind in SYSTEMS if type(model) is kind.model_type)
    return next(filter(None, described), None) or GivenModel(model, picture_for(model))


def picture_for(model: Model) -> type[Picture]:
    if isinstance(model, Potts) and model.lattice is not None:
        return SpinPicture
    for kind in SYSTEMS:
        if isinstance(model, kind.model_type):
            return kind.picture
    return StripesPicture if model.names else ArrayPicture
