"""The ensembles of a phase diagram, each cut into its phases.

Near a first-order line a walker stays in the phase that it has, so the numbers of walkers in two
phases say nothing of their weights. Each phase of each ensemble therefore counts as an ensemble of
its own, a part, which is confined to a window of E and M round its samples. A phase then gets
its weight from its neighbours of the same phase, and in the end from β = 0, with no hysteresis.
(Zhang and others, J. Chem. Theory Comput. 13, 4660, do so with states that the user names.)
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Integers
from ..compiled.compilation import compiled
from ..samples.joint import JointStage

# In jumps. A window that ended at its last samples would give those too much weight, and bias ln Z.
MARGIN = 0.4
# Across a window of some ten standard deviations. To join the points within one of these takes two
# thousandths off a variance, or less.
BINS = 64


class Parts(NamedTuple):
    """Arrays have a row for each part."""

    stages: Integers
    betas: Floats
    values: Floats
    windows: Floats  # the least and the most E, and likewise M
    sizes: Floats  # in samples
    log_z: Floats

    @classmethod
    def of(cls, stages: Sequence[JointStage], phases: Sequence[Integers]) -> Self:
        rows = []
        for number, (stage, phase) in enumerate(zip(stages, phases, strict=True)):
            coordinates, total = stage.coordinates, stage.counts[phase >= 0].sum()
            for own in (phase == k for k in range(phase.max() + 1)):
                window, size = _window(coordinates, own, stage.jumps), stage.counts[own].sum()
                log_z = stage.log_z + math.log(size / total)
                rows.append((number, stage.beta, stage.value, window, float(size), log_z))
        return cls(*map(np.array, zip(*rows, strict=True)))

    @classmethod
    def joined(cls, several: Sequence["Parts"]) -> Self:
        return cls(*map(np.concatenate, zip(*several, strict=True)))

    def only(self, rows: Integers) -> "Parts":
        return Parts(*(column[rows] for column in self))

    def shares(self, points: Floats) -> tuple[Floats, Floats]:
        """Each part's share of the samples expected at each point; and ln g for one sample there.

        That g is 1 / Σ N q / Z over the parts whose windows hold the point, and 0 if none does.
        """
        offsets = np.log(self.sizes) - self.log_z
        energies, conjugates = np.ascontiguousarray(points[:, :2].T)
        return _shares(energies, conjugates, self.betas, self.values, self.windows, offsets)

    def resolutions(self, shares: Floats, values: Floats) -> Floats:
        """(2, points): steps in M, and in E at these values, that no part with a share can tell."""
        return _resolutions(shares, values, self.values, self.windows)


def _window(coordinates: Floats, own: np.ndarray, jumps: Floats) -> list[float]:
    """Round a phase's samples, but at most half-way to any others."""
    edges = []
    for values, jump in zip(coordinates, jumps, strict=True):
        inside, others = values[own], values[~own]
        for edge, outwards in [(inside.min(), -1), (inside.max(), 1)]:
            beyond = outwards * (others - edge)
            edges.append(
                edge + outwards * min(MARGIN * jump, beyond[beyond > 0].min(initial=np.inf) / 2)
            )
    return edges


@compiled()
def _resolutions(shares: Floats, own: Floats, values: Floats, windows: Floats) -> Floats:
    widths = np.full((2, len(own)), np.inf)
    for point in range(len(own)):
        for part in range(len(values)):
            if shares[point, part]:
                high, wide = (
                    windows[part, 1] - windows[part, 0],
                    windows[part, 3] - windows[part, 2],
                )
                widths[0, point] = min(widths[0, point], high)
                widths[1, point] = min(
                    widths[1, point], wide, high / abs(own[point] - values[part])
                )
    return widths / BINS


@compiled()
def _shares(
    energies: Floats,
    conjugates: Floats,
    betas: Floats,
    values: Floats,
    windows: Floats,
    offsets: Floats,
) -> tuple[Floats, Floats]:
    shares, log_g = np.empty((len(energies), len(betas))), np.empty(len(energies))
    for point in range(len(energies)):
        row, conjugate, top, total = shares[point], conjugates[point], -np.inf, 0.0
        for part in range(len(betas)):
            energy = energies[point] - values[part] * conjugate
            inside = (windows[part, 0] <= energy) & (energy <= windows[part, 1])
            inside &= (windows[part, 2] <= conjugate) & (conjugate <= windows[part, 3])
            inside |= betas[part] == 0  # whose draws are independent, and may land anywhere
            row[part] = offsets[part] - betas[part] * energy if inside else -np.inf
            top = max(top, row[part])
        for part in range(len(betas)):
            row[part] = math.exp(row[part] - top) if row[part] > -np.inf else 0.0
            total += row[part]
        log_g[point] = -top - math.log(total) if total else -np.inf
        for part in range(len(betas)):
            row[part] *= 1 / max(total, 1.0)
    return shares, log_g
