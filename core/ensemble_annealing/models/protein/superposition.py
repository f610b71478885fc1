"""Laying one set of points on another (Kabsch, Acta Cryst. A 32, 922)."""

import numpy as np

from ...arrays import Floats


def superposed(points: Floats, target: Floats, anchors: np.ndarray) -> Floats:
    """points, of shape (..., n, 3), turned and shifted so that the anchors fit the target's."""
    points = points - points[..., anchors, :].mean(axis=-2, keepdims=True)
    centre = target[anchors].mean(axis=0)
    left, _, right = np.linalg.svd(points[..., anchors, :].mT @ (target[anchors] - centre))
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]  # never a mirror image
    return points @ (left @ right) + centre


def root_mean_square(offsets: Floats) -> Floats:
    """The length of vectors of shape (..., n, 3), over the n."""
    return np.sqrt((offsets**2).sum(axis=-1).mean(axis=-1))
