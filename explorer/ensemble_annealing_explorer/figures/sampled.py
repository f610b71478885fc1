"""The newest result over all that it has sampled, wherever the replay stands."""

import math

import numpy as np

from ensemble_annealing import DensityOfStates
from ensemble_annealing.analysis import BetaScan

from .reach import scan_with_peak
from .scene import Scene


def sampled_curve(scene: Scene) -> BetaScan | None:
    """None until the run has covered a range of β."""
    if scene.run is None or scene.run.schedule.empty:
        return None
    return scene.remembered("sampled curve", _covered, scene.run.dos, scene.beta_range)


def milestone(scene: Scene) -> object:
    """A key for what is too slow to redo at each result: it changes as a run grows by a quarter."""
    if (run := scene.run) and run.stop_reason == "unfinished":
        return int(math.log(len(run.schedule) + 1, 1.25))
    return run


def _covered(dos: DensityOfStates, betas: tuple[float, float]) -> BetaScan | None:
    low, high = np.clip(betas, *dos.beta_range)
    return scan_with_peak(dos, (low, high)) if low < high else None
