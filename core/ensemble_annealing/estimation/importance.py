"""The density of states from importance samples, which measure each ensemble's Z directly.

It is the formula of histogram reweighting, g(E) = H(E) / Σ_k N_k q_k(E) / c_k, with nothing left
to solve for. So errors do not add up along the path.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Integers
from ..samples.histograms import Histograms
from ..samples.samples import Samples, Stage
from .canonical_series import canonical_exposure
from .wham import Solution


def solve(histograms: Histograms, samples: Samples, rows: Integers) -> Solution:
    """Σ g is the share of the measure that has a finite energy."""
    stages, energies = samples.stages, histograms.energies
    log_exposure = _log_exposure(stages, energies)
    log_g = np.log(histograms.counts) - log_exposure
    changes = histograms.count_changes(samples.multipliers, rows)
    fluctuations = changes / np.bincount(rows, histograms.counts)[:, None].astype(np.float32)
    if samples.share.finite == samples.share.draws:
        # Then Σ g = 1 is known. What it is off by comes from the hot end, and is put right there.
        reference = [stage for stage in stages if stage.weight.beta == 0]
        g, hot = np.exp(log_g), np.exp(_log_exposure(reference, energies) - log_exposure)
        g_of_rows, hot_of_rows = np.bincount(rows, g), np.bincount(rows, g * hot)
        excess = g_of_rows.astype(np.float32) @ fluctuations / (g @ hot)
        fluctuations -= np.outer(hot_of_rows / np.maximum(g_of_rows, 1e-300), excess)
        log_g += np.log(np.maximum(1 + hot * (1 - g.sum()) / (g @ hot), 0.1))
    log_c = np.array([stage.log_z for stage in stages])
    return Solution(log_g, log_c, fluctuations, rows, True)


def _log_exposure(stages: Sequence[Stage], energies: Floats) -> Floats:
    betas = np.array([stage.weight.controls[0] for stage in stages])
    offsets = np.array([np.log(stage.histogram.counts.sum()) - stage.log_z for stage in stages])
    return canonical_exposure(energies, betas, offsets)
