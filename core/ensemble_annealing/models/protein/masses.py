"""The mass matrix of hybrid Monte Carlo, from the stiffness of earlier states.

A torsion in the middle of a compact chain strains many contacts and needs a great mass, while
neighbouring torsions can turn together so that little else moves. The mean curvature of the energy
knows both. It is taken in the Gauss-Newton form, Σ V'' ∇r ∇rᵀ over pairs, which is never negative.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky

from ...arrays import Floats, States, aligned
from .energy import CORE, ForceField, evaluate, new_workspace
from .neighbours import find_neighbours
from .tree import turned_by, twists

FREE_MASS = 1.0  # of a torsion that strains nothing: at unit speed it turns by a radian
SHRINKAGE = 0.1  # of the couplings, since a motion that is free in one state is not in the next
ROWS = 32  # of the inverse mass are multiplied at a time


class Stiffness(NamedTuple):
    """Means over states. Side chains are treated as independent, which keeps the matrix small."""

    backbone: Floats  # (backbone torsions, backbone torsions)
    sides: Floats  # (other torsions,)
    squared_gradient: Floats  # (torsions,)

    def blended(self, newer: "Stiffness", share: float) -> "Stiffness":
        return Stiffness(*(old + share * (new - old) for old, new in zip(self, newer, strict=True)))

    @property
    def beta(self) -> float:
        """That of the states themselves: in a canonical ensemble, ⟨E''⟩ = β ⟨E'²⟩."""
        curvature = np.append(self.backbone.diagonal(), self.sides)
        ratios = curvature / np.maximum(self.squared_gradient, 1e-12)
        return float(np.median(ratios))


class Masses(NamedTuple):
    root: Floats  # lower triangular: root rootᵀ is the backbone's mass matrix
    inverse: Floats  # of that matrix, in single precision, as strips of ROWS columns
    sides: Floats  # 1 / mass


def mean_stiffness(field: ForceField, backbone: int, states: States) -> Stiffness:
    """`backbone` is the number of backbone torsions, which come first."""
    work, turned = new_workspace(field), turned_by(field.tree).astype(np.float32)
    gradient = np.empty(states.shape[1])
    matrix, sides = np.zeros((backbone, backbone)), np.zeros(len(gradient) - backbone)
    squared_gradient = np.zeros(len(gradient))
    for state in states:
        evaluate(field, state, work, gradient)
        count = find_neighbours(field.search, work.pose.positions, work.neighbours)
        pairs = np.vstack([field.contacts, work.neighbours.pairs[:count]])
        first, second = work.pose.positions[pairs.T, :3]
        distances = np.linalg.norm(first - second, axis=1) + 1e-9
        strengths = np.sqrt(_curvatures(field, pairs, distances)) / distances
        pulls = (first - second) * strengths[:, None]
        # √V'' times the change of each distance with each torsion.
        rates = np.hstack([np.cross(first, pulls), pulls]) @ twists(work.pose).T
        rates = rates.astype(np.float32) * np.subtract(*turned[field.tree.bodies[pairs.T]])
        matrix += rates[:, :backbone].T.astype(float) @ rates[:, :backbone].astype(float)
        sides += (rates[:, backbone:] ** 2).sum(axis=0)
        squared_gradient += gradient**2
    return Stiffness(*(part / len(states) for part in (matrix, sides, squared_gradient)))


def _curvatures(field: ForceField, pairs: np.ndarray, distances: Floats) -> Floats:
    """V'' of the contacts and then of the repelling pairs, where it is positive."""
    contacts = len(field.lengths)
    lengths = np.maximum(distances[:contacts], CORE * field.lengths)
    sixth = (field.lengths / lengths) ** 6
    overlaps = np.maximum(field.reach[*pairs[contacts:].T] - distances[contacts:], 0)
    return np.append(np.maximum(156 * sixth**2 - 84 * sixth, 0) / lengths**2, 6 * overlaps**2)


def masses_for(stiffness: Stiffness, beta: float) -> Masses:
    size = len(stiffness.backbone)
    shrunk = stiffness.backbone * (1 - SHRINKAGE * (1 - np.eye(size)))
    root = cholesky(beta * shrunk + FREE_MASS * np.eye(size), lower=True)
    inverse = cho_solve((root, True), np.eye(size))
    inverse = np.pad((inverse + inverse.T) / 2, ((0, 0), (0, -size % ROWS)))
    strips = aligned((inverse.shape[1] // ROWS, size, ROWS), np.float32)
    strips[:] = inverse.reshape(size, -1, ROWS).swapaxes(0, 1)
    return Masses(np.ascontiguousarray(root), strips, 1 / (beta * stiffness.sides + FREE_MASS))
