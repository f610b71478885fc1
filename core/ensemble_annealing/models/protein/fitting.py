"""The torsions with which a chain of ideal geometry comes closest to a measured structure.

Measured torsions will not do as they are: with ideal bond angles, small errors add up along the
chain to several Å. They are the start of a least-squares fit to all the atoms.
"""

from itertools import product

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from ...arrays import Floats, Integers
from .topology import CHI1, OMEGA, PHI, TORSIONS, Topology, dihedral
from .tree import make_tree, new_pose, place, turned_by, twists

# The cost, in Å² per radian², of leaving a measured torsion. Peptide bonds and rings are stiff.
RESTRAINT, STIFF_RESTRAINT = 1.0, 10.0
SIDE_CHAIN_WEIGHT = 0.3
MOST_ITERATIONS = 60
ROTAMERS = np.radians([-60.0, 180.0, 60.0])
CROWDED = 3.6  # Å; a rebuilt side chain keeps this far from other residues if it can


def fit_torsions(topology: Topology, measured: Floats) -> tuple[Floats, float]:
    """The table of torsions, in radians, and its Cα RMSD. Missing atoms are NaN in `measured`."""
    table, unknown = _measured_torsions(topology, measured)
    fit = _Fit(topology, measured, table)
    angles = fit.with_rotamers(fit.least_squares(), unknown)
    table.flat[fit.places] = (angles + np.pi) % (2 * np.pi) - np.pi
    return table, float(root_mean_square(fit.offsets(angles)[topology.alpha_carbons]))


def _measured_torsions(topology: Topology, measured: Floats) -> tuple[Floats, Integers]:
    """The table, and the places of the χ in it whose atoms are missing."""
    table = np.full((len(topology.sequence), len(TORSIONS)), np.nan)
    for atom in np.flatnonzero(topology.torsions >= 0)[::-1]:  # a torsion's first atom wins
        with np.errstate(invalid="ignore"):
            angle = dihedral(*measured[[*topology.anchors[atom], atom]])
        if np.isfinite(angle):
            table.flat[topology.torsions[atom]] = angle - topology.rules[atom].offset
    places = topology.all_torsions()
    unknown = places[np.isnan(table.flat[places]) & (places % len(TORSIONS) >= CHI1)]
    table.flat[unknown] = np.pi
    table[0, [OMEGA, PHI]] = 0
    return np.nan_to_num(table), unknown


class _Fit:
    def __init__(self, topology: Topology, measured: Floats, table: Floats) -> None:
        self.topology, self.places = topology, topology.all_torsions()
        self.start = table.flat[self.places]
        self.tree = make_tree(topology, table, self.places)
        self.pose = new_pose(self.tree)
        self.target = np.nan_to_num(measured)
        backbone = np.isin(topology.names, ["N", "CA", "C", "O", "CB"])
        self.weights = np.where(backbone, 1, SIDE_CHAIN_WEIGHT) * np.isfinite(measured[:, 0])
        free = np.isin(self.places, topology.free_torsions())
        self.restraints = np.where(free, RESTRAINT, STIFF_RESTRAINT)
        # Six more unknowns turn and shift the whole chain, and so move every body.
        self.turned = np.pad(turned_by(self.tree), ((0, 0), (6, 0)), constant_values=True)

    def positions(self, angles: Floats) -> Floats:
        place(self.tree, angles, self.pose)
        return self.pose.positions[: len(self.topology), :3]

    def offsets(self, angles: Floats) -> Floats:
        """From the target, once it is laid on the chain."""
        positions = self.positions(angles)
        return positions - superposed(self.target, positions, self.weights == 1)

    def cost(self, angles: Floats) -> float:
        misfit = self.weights @ (self.offsets(angles) ** 2).sum(axis=1)
        return float(misfit + self.restraints @ (angles - self.start) ** 2)

    def least_squares(self) -> Floats:
        """Gauss-Newton steps, each halved until it lowers the cost."""
        angles, cost = self.start, self.cost(self.start)
        for _ in range(MOST_ITERATIONS):
            step = self._step(angles)
            trials = (angles + step / 2**halvings for halvings in range(12))
            angles = next((trial for trial in trials if self.cost(trial) < cost), angles)
            before, cost = cost, self.cost(angles)
            if before - cost < 1e-5 * before:
                break
        return angles

    def _step(self, angles: Floats) -> Floats:
        """The normal equations in O(torsions²), from the inertia of all that a torsion moves."""
        offsets, positions = self.offsets(angles), self.positions(angles)
        motions = np.vstack([np.eye(6), twists(self.pose)])
        # velocities[atom] takes a twist to that atom's velocity.
        turning = np.cross(np.eye(3), positions[:, None]).mT
        velocities = np.concatenate([turning, np.broadcast_to(np.eye(3), turning.shape)], axis=2)
        moved = self.turned[self.tree.bodies[: len(positions)]].T * self.weights
        inertia = (moved @ (velocities.mT @ velocities).reshape(-1, 36)).reshape(-1, 6, 6)
        pulls = moved @ np.einsum("aij,ai->aj", velocities, offsets)

        normal = np.einsum("tij,tj->ti", inertia, motions) @ motions.T
        normal[6:] *= self.turned[1:]  # two torsions share atoms only if one carries the other
        normal += np.diag(np.append(np.full(6, 1e-6), self.restraints))
        slope = (pulls * motions).sum(axis=1)
        slope[6:] += self.restraints * (angles - self.start)
        return -cho_solve(cho_factor(normal, lower=True), slope)[6:]

    def with_rotamers(self, angles: Floats, unknown: Integers) -> Floats:
        """Turn each side chain with missing atoms to where it has the most room."""
        residues = np.where(np.isin(self.places, unknown), self.places // len(TORSIONS), -1)
        for residue in np.tile(np.unique(residues[residues >= 0]), 2):
            torsions = np.flatnonzero(residues == residue)
            trials = np.tile(angles, (len(ROTAMERS) ** len(torsions), 1))
            trials[:, torsions] = list(product(ROTAMERS, repeat=len(torsions)))
            angles = trials[np.argmin([self._crowding(trial, residue) for trial in trials])]
        return angles

    def _crowding(self, angles: Floats, residue: int) -> float:
        positions, own = self.positions(angles), self.topology.residues == residue
        distances = cdist(positions[own & (self.weights == 0)], positions[~own])
        return float((np.maximum(CROWDED - distances, 0) ** 2).sum())


def superposed(points: Floats, target: Floats, anchors: np.ndarray) -> Floats:
    """(..., n, 3) points, with their anchors on the target's (Kabsch, Acta Cryst. A 32, 922)."""
    points = points - points[..., anchors, :].mean(axis=-2, keepdims=True)
    centre = target[anchors].mean(axis=0)
    left, _, right = np.linalg.svd(points[..., anchors, :].mT @ (target[anchors] - centre))
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]  # never a mirror image
    return points @ (left @ right) + centre


def root_mean_square(offsets: Floats) -> Floats:
    """The length of vectors of shape (..., n, 3), over the n."""
    return np.sqrt((offsets**2).sum(axis=-1).mean(axis=-1))
