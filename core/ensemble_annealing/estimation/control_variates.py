"""A sharper ln g, from a recorded quantity R whose mean is known to be 0.

If an ensemble's R comes out too high by chance, so does whatever varies with R. Each record then
counts 1 − λ (R − R̄) times, with λ = R̄ / Var R, which brings that mean back to 0 (Deville and
Särndal, J. Am. Stat. Assoc. 87, 376). The changes are small, so ln g responds to them as it does to
the bootstrap's multipliers: they are one more block for each ensemble, with λ for its multiplier.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..arrays import Floats, dot, log_sum
from ..models.kernel import CONTROL
from ..samples.histograms import Histograms
from ..samples.samples import Samples
from .wham import Solution, centred

FEWEST_RECORDS = 100  # in an ensemble; a fit to n records has a bias that falls as 1/n


def with_tilts(histograms: Histograms, samples: Samples) -> tuple[Histograms, Floats] | None:
    """With those blocks; and all multipliers, in which column 0 is the correction itself."""
    blocks, tilts, levels, slopes = histograms.by_block, [], [], []
    for stage, first in zip(samples.stages, histograms.first_blocks, strict=True):
        own, records = stage.histogram, stage.histogram.counts.sum()
        if CONTROL not in own.sums or records < FEWEST_RECORDS:
            continue
        sums, squares = own.sums[CONTROL][:, :2].T.astype(float)
        mean = sums.sum() / records
        if not 1e-30 < (scatter := squares.sum() - records * mean**2) < np.inf:
            continue
        tilt, last = (sums - mean * own.counts) / np.sqrt(scatter), first + len(own.edges) - 1
        by_block = np.diff(np.append(0, tilt.cumsum())[own.edges])
        changes = np.einsum("b,br", by_block, samples.multipliers[first:last])
        slopes.append(-np.append(records * mean / np.sqrt(scatter), changes))
        tilts.append(tilt)
        levels.append(blocks.indices[blocks.indptr[first] : blocks.indptr[last]])
    if not tilts:
        return None
    entries = np.concatenate(tilts, dtype=np.float32), np.concatenate(levels)
    edges = np.cumsum([0, *map(len, tilts)], dtype=np.int32)
    more = sparse.csr_array((*entries, edges), shape=(len(tilts), blocks.shape[1]))
    multipliers = np.vstack([np.pad(samples.multipliers, [(0, 0), (1, 0)]), slopes], dtype="f4")
    return histograms.with_tilts(more), multipliers


def corrected(solution: Solution) -> Solution:
    """From the responses to those multipliers."""
    log_g = solution.log_g + solution.fluctuations[solution.rows, 0]
    log_g -= log_sum(log_g)
    fluctuations = centred(solution.fluctuations[:, 1:], solution.rows, log_g)
    return replace(solution, log_g=log_g, fluctuations=fluctuations)


def residual(energies: Floats, control: Floats) -> Floats:
    """The part of the energies that does not vary with the control variate."""
    centred = control - control.mean()
    return energies - centred * dot(centred, energies) / (dot(centred, centred) + 1e-300)
