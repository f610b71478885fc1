"""A linear fit over a few sizes, with corrections that those few cannot fix.

Such corrections are taken as random, of the size that they have in known models. What stays
unknown about them is then part of the error. This is generalised least squares.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Floats


@dataclass(frozen=True)
class Extrapolation:
    value: float  # of the first parameter
    others: Floats
    noise: Floats  # the part of its variance that each size's own sampling makes
    drift: float  # the part that the corrections make
    misfit: float  # root mean square, in errors
    left: float = 1.0  # the share of the variance that four times the sweeps would leave

    @classmethod
    def of(
        cls,
        values: Floats,
        errors: Floats,
        design: Floats,
        corrections: Floats,
        last: tuple[float, float] | None = None,
    ) -> Self:
        """values = design @ parameters + corrections @ standard normal numbers ± errors.

        `last` is the last parameter and its spread, if they are known beforehand.
        """
        sizes = len(values)
        if last:  # as one more value
            values, errors = np.append(values, last[0]), np.append(errors, 0.0)
            design = np.vstack([design, np.eye(design.shape[1])[-1]])
            corrections = block_diag(corrections, last[1])
        found, sharper = (cls._fitted(values, e, design, corrections) for e in (errors, errors / 2))
        return replace(found, noise=found.noise[:sizes], left=(sharper.error / found.error) ** 2)

    @classmethod
    def _fitted(cls, values: Floats, errors: Floats, design: Floats, corrections: Floats) -> Self:
        scale = np.abs(design).max(axis=0)
        covariance = np.diag(errors**2 + 1e-12 * values**2) + corrections @ corrections.T
        whiten = np.linalg.inv(np.linalg.cholesky(covariance))
        weights = np.linalg.pinv(whiten @ (design / scale), 1e-14) @ whiten / scale[:, None]
        parameters = weights @ values
        residuals = whiten @ (values - design @ parameters)
        misfit = math.sqrt(residuals @ residuals / max(len(values) - len(parameters), 1))
        noise, drift = (weights[0] * errors) ** 2, ((weights[0] @ corrections) ** 2).sum()
        return cls(float(parameters[0]), parameters[1:], noise, float(drift), misfit)

    @property
    def error(self) -> float:
        return math.sqrt(self.noise.sum() + self.drift)
