"""The peaks of an ensemble's energy distribution: the paper's analysis of Tsallis."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from ..arrays import Floats, log_sum
from ..density import DensityOfStates, equally_filled, standard_error
from ..ensembles.ensemble import Ensemble, checked_ensemble
from .plan import plan

SHALLOWEST_VALLEY = 0.5  # in ln p, beyond the errors


def modes(
    dos: DensityOfStates, ensemble: Ensemble, *, schedule: pd.DataFrame | None = None
) -> pd.DataFrame:
    """A row for each peak of p(E) = g(E) q(E), that is, each stable root of β(E) = −d ln q/dE.

    For Tsallis the right side is β / (1 + β (α − 1)(E − e_min)), which can cross β(E) three times.
    `ensemble` is a single one, or a path whose planned ensembles are all examined. The columns are
    the controls, `peaks` (how many that ensemble has), `energy`, and `log_share`, ln of the
    probability between the valleys on either side.

    dos: a density of states, such as `run.dos`.
    schedule: a table like `Run.schedule`, whose ensembles are examined in place of the plan's.
    """
    points = checked_ensemble(ensemble, dos.scales).waypoints(dos.scales, dos.energies)
    if schedule is None and len(points) > 1:
        schedule = plan(dos, ensemble)
    if schedule is not None:
        if not isinstance(schedule, pd.DataFrame) or not set(ensemble.names) <= set(schedule):
            raise ValueError(f"schedule must be a table of {', '.join(ensemble.names)}")
        points = schedule[list(ensemble.names)].to_numpy(float)
    levels, log_width = _as_density(dos)
    # An error common to neighbouring levels makes no false peak; their difference does.
    steps = np.diff(levels.fluctuations[levels.rows], axis=0, prepend=levels.fluctuations[:1])
    errors = np.nan_to_num(standard_error(steps))
    rows = []
    for index, controls in enumerate(points):
        log_p = levels.log_g + ensemble.weight(controls)(levels.energies)
        peaks = _peaks(log_p - log_width, errors, dos.scales.gap > 0)
        valleys = [a + (log_p - log_width)[a:b].argmin() for a, b in pairwise(peaks)]
        shares = np.logaddexp.reduceat(log_p, [0, *valleys]) - log_sum(log_p)
        for peak, share in zip(peaks, shares, strict=True):
            rows.append((index, *controls, len(peaks), levels.energies[peak], share))
    columns = ["ensemble", *ensemble.names, "peaks", "energy", "log_share"]
    return pd.DataFrame(rows, columns=columns).set_index("ensemble")


def _as_density(dos: DensityOfStates) -> tuple[DensityOfStates, Floats]:
    """Levels as they are, or samples in bins; and ln of the stretch of energy that each covers."""
    if dos.scales.gap or len(dos.energies) < 1000:
        return dos, np.zeros(len(dos.energies))
    edges = equally_filled(dos.energies, 200)
    return dos.binned(edges), np.log(np.diff(edges))


def _peaks(log_p: Floats, errors: Floats, discrete: bool) -> list[int]:
    """Maxima that stand clear of the noise, and of the zigzag of the lowest discrete levels."""
    from scipy.signal import find_peaks  # slow to import, and rarely needed

    floor = log_p[np.isfinite(log_p)].min() - 1e3
    envelope = maximum_filter1d(np.maximum(log_p, floor), 5 if discrete else 1)
    found, shape = find_peaks(np.pad(envelope, 1, constant_values=floor), prominence=0)
    noise = 5 * maximum_filter1d(errors, 9)[found - 1]
    clear = found[shape["prominences"] > SHALLOWEST_VALLEY + noise] - 1
    around = [slice(max(peak - 2, 0), peak + 3) for peak in clear]
    return [int(near.start + log_p[near].argmax()) for near in around]
