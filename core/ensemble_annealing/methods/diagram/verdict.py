"""The reweighting of a phase diagram's samples, and what the checks say of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...arrays import Floats, Integers
from ...checks import diagram as checks
from ...diagram.outline import Outline
from ...estimation.joint_density import JointDensity
from ...estimation.joint_wham import solve
from ...estimation.moments import ORDER, SQUARE, E, M
from ...samples.joint import JointStage
from ...trust import Doubt, EquilibrationWarning, TwoPhasesWarning

MOST_REGIONS = 3  # that one warning names; more than that make one


@dataclass(frozen=True, eq=False)
class Verdict:
    """Arrays have an entry for each ensemble, from a point near it that is hard to reach."""

    density: JointDensity
    betas: Floats
    values: Floats
    errors: Floats  # of ln Z
    unsettled: np.ndarray
    untied: np.ndarray

    @classmethod
    def on(cls, stages: Sequence[JointStage], cold_beta: float) -> Self:
        density, (betas, values) = solve(stages), _between(stages, cold_beta)
        at = density.moments(betas, values, errors=True)
        # ln Z and the order have no unit. E and M count in their own scatter.
        scaled = [at.log_z, at.mean(ORDER).times(1 / np.sqrt(at.means[:, SQUARE] + 1e-300))]
        scaled += [at.mean(t).times(1 / np.sqrt(at.variance(t).value + 1e-300)) for t in (E, M)]
        seen = checks.Points(np.stack([each.by_batch for each in scaled], axis=1), at.untied)
        return cls(
            density, betas, values, at.log_z.error, checks.unsettled(seen), checks.untied(seen)
        )

    @property
    def error(self) -> float:
        return float(self.errors.max())

    @property
    def in_doubt(self) -> np.ndarray:
        return self.unsettled | self.untied

    def doubts(self, outline: Outline) -> Iterator[Doubt]:
        if self.untied.any():
            yield TwoPhasesWarning.doubt(
                f"No chain of ensembles leads from β = 0 to the phase that is stable "
                f"{self.regions(self.untied, outline)}. Walkers seldom cross its first-order line, "
                "so its ln Z and the place of that line may be far off.",
                "Widen the range until it holds an end of the line, or take a smaller lattice.",
            )
        if (unsettled := self.unsettled & ~self.untied).any():
            yield EquilibrationWarning.doubt(
                f"The walkers have not settled {self.regions(unsettled, outline)}: the estimate "
                "there still drifts, and may be off by more than its error.",
                "refine(diagram) goes on from here. A map that ends at a lower β is easier.",
            )

    def regions(self, chosen: np.ndarray, outline: Outline) -> str:
        """Such as "at field = 3.8 to 4.2, T = 0.25 to 0.5 (β = 2 to 4)", for each cluster."""
        betas, values = self.betas[chosen], self.values[chosen]
        labels = _clusters(
            np.array([betas / outline.end_beta, values / (outline.high - outline.low)])
        )
        if labels.max() >= MOST_REGIONS:
            labels[:] = 0
        with np.errstate(divide="ignore"):
            temperatures = 1 / (outline.boltzmann * betas)
        unit = "" if outline.boltzmann == 1 else " K"
        return " and ".join(
            f"at {outline.control} = {_span(values[own])}, T = {_span(temperatures[own])}{unit} "
            f"(β = {_span(betas[own])})"
            for own in (labels == k for k in range(labels.max() + 1))
        )


def _between(stages: Sequence[JointStage], cold_beta: float) -> tuple[Floats, Floats]:
    """For each ensemble, the middle of the mesh to its right and above it.

    The map's own edges are less well known than its inside, so ensembles there stay on them.
    """
    betas, values = np.array([(stage.beta, stage.value) for stage in stages]).T
    columns, column = np.unique(values, return_inverse=True)
    births, order = (
        betas[np.unique(column, return_index=True)[1]],
        np.argsort(column, kind="stable"),
    )
    above = np.empty_like(betas)
    above[order] = np.where(
        np.diff(column[order], prepend=-1), betas[order], np.roll(betas[order], 1)
    )
    right = values.copy()
    for k in np.flatnonzero((column > 0) & (column < len(columns) - 1)):
        alive = births[column[k] + 1 :] <= betas[k]
        right[k] = columns[column[k] + 1 + alive.argmax()]
    return np.where(betas < cold_beta, (betas + above) / 2, cold_beta), (values + right) / 2


def _clusters(places: Floats) -> Integers:
    """Of (2, n) shares of the map: those in squares of a tenth that touch belong together."""
    squares, square = np.unique(np.floor(10 * places.T), axis=0, return_inverse=True)
    touching = np.abs(squares[:, None] - squares).max(axis=2) <= 1
    return connected_components(sparse.csr_array(touching))[1][square.ravel()]


def _span(numbers: Floats) -> str:
    low, high = f"{numbers.min():.4g}", f"{numbers.max():.4g}"
    return (low if low == high else f"{low} to {high}").replace("inf", "∞")
