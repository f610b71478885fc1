"""The tabs, in order."""

from .compare import Compare
from .crystal import CrystalTab
from .diagram import DiagramTab
from .files import Files
from .lessons import Lessons
from .live import Live
from .samples import Samples
from .tempering import Tempering
from .thermodynamics import Thermodynamics

TABS = {
    "Live": Live,
    "Thermodynamics": Thermodynamics,
    "Samples": Samples,
    "Tempering": Tempering,
    "Compare": Compare,
    "Phase diagram": DiagramTab,
    "Crystal": CrystalTab,
    "Lessons": Lessons,
    "Files": Files,
}
