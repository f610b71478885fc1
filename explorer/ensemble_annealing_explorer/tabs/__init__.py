"""The tabs, in order."""

from .live import Live
from .thermodynamics import Thermodynamics

TABS = {
    "Live": Live,
    "Thermodynamics": Thermodynamics,
}
