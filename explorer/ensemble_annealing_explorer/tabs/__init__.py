"""The tabs, in order."""

from .compare import Compare
from .live import Live
from .tempering import Tempering
from .samples import Samples
from .thermodynamics import Thermodynamics

TABS = {
    "Live": Live,
    "Thermodynamics": Thermodynamics,
    "Tempering": Tempering,
    "Compare": Compare,
    "Samples": Samples,
}
