"""The chain as a tree of rigid bodies, joined by torsions.

Body 0 stands still, and torsion t turns body t + 1 about its own x axis. A frame is a body's three
axes and its origin, as four points. Parents come before their children.
"""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Integers, aligned
from ...compiled.compilation import compiled, inlined
from ...compiled.elementary import circle
from ...compiled.hmc import copy
from ...compiled.vectors import floor, load, store
from .lanes import cross, dot, point, set_point
from .topology import Topology, bond_axes

CLUSTER = 8  # atoms come in groups of this size; the last atom repeats to fill its group


class Tree(NamedTuple):
    parents: Integers  # of each torsion: the body that carries its axis
    joints: Floats  # (torsions, 4, 4): the turned body's frame in its parent's, at angle 0
    bodies: Integers  # of each atom
    sites: Floats  # (atoms, 4): each atom in its body's frame


class Pose(NamedTuple):
    """Where everything is, for one set of angles."""

    sines: Floats
    cosines: Floats
    frames: Floats  # (bodies, 4, 4)
    positions: Floats  # (atoms, 4)


def make_tree(topology: Topology, table: Floats, free: Integers) -> Tree:
    """`free` lists the places in the table that can turn. The rest keep their values."""
    table = table.copy()
    table.flat[free] = 0
    positions = topology.build(table)
    body_of = {place: body for body, place in enumerate(free.tolist(), 1)}
    bodies, parents = np.zeros(len(topology), np.uint32), np.zeros(len(free), np.uint32)
    axes, origins = np.tile(np.eye(3), (len(free) + 1, 1, 1)), np.zeros((len(free) + 1, 3))
    for atom in range(1, len(topology)):
        a, b, c = topology.anchors[atom]
        bodies[atom] = body = body_of.get(topology.torsions[atom], bodies[c])
        if body != bodies[c]:
            parents[body - 1] = bodies[c]
            axes[body], origins[body] = bond_axes(*positions[[a, b, c]]), positions[c]

    joints = np.zeros((len(free), 4, 4))
    joints[:, :3, :3] = axes[1:] @ axes[parents].mT
    joints[:, 3, :3] = np.einsum("tij,tj->ti", axes[parents], origins[1:] - origins[parents])
    sites = np.zeros((len(topology), 4))
    sites[:, :3] = np.einsum("aij,aj->ai", axes[bodies], positions - origins[bodies])
    padded = np.minimum(np.arange(len(topology) + -len(topology) % CLUSTER), len(topology) - 1)
    return Tree(parents, joints, bodies[padded], sites[padded])


def turned_by(tree: Tree) -> np.ndarray:
    """(bodies, torsions): whether the torsion moves the body."""
    turned = np.eye(len(tree.parents) + 1, len(tree.parents), -1, dtype=bool)
    for torsion, parent in enumerate(tree.parents):
        turned[torsion + 1] |= turned[parent]
    return turned


def twists(pose: Pose) -> Floats:
    """(torsions, 6): (w, v) such that an atom at x moves with w × x + v as the torsion turns."""
    axes, origins = pose.frames[1:, 0, :3], pose.frames[1:, 3, :3]
    return np.hstack([axes, np.cross(origins, axes)])


def new_pose(tree: Tree) -> Pose:
    torsions = len(tree.parents)
    frames = aligned((torsions + 1, 4, 4))
    frames[0, :3, :3] = np.eye(3)
    sines, cosines = np.zeros((2, torsions + CLUSTER))
    return Pose(sines, cosines, frames, aligned(tree.sites.shape))


@compiled(fastmath={"contract"}, _nrt=False)
def place(tree: Tree, angles: Floats, pose: Pose) -> None:
    frames = pose.frames
    copy(angles, pose.sines)  # which has room for whole vectors
    for first in range(0, len(angles), CLUSTER):
        turns = load(pose.sines, first, CLUSTER) * (0.5 / np.pi) + 0.5
        cosines, sines = circle(turns - floor(turns))
        store(pose.cosines, first, cosines)
        store(pose.sines, first, sines)
    for torsion in range(len(angles)):
        parent, joint = _frame(frames, tree.parents[torsion]), tree.joints[torsion]
        y, z = _rotate(parent, joint[1]), _rotate(parent, joint[2])
        sine, cosine, first = pose.sines[torsion], pose.cosines[torsion], 4 * torsion + 4
        set_point(frames, first, _rotate(parent, joint[0]))
        set_point(frames, first + 1, y * cosine + z * sine)
        set_point(frames, first + 2, z * cosine - y * sine)
        set_point(frames, first + 3, _rotate(parent, joint[3]) + parent[3])
    for atom in range(len(tree.bodies)):
        frame = _frame(frames, tree.bodies[atom])
        set_point(pose.positions, atom, _rotate(frame, tree.sites[atom]) + frame[3])


@inlined
def torsion_gradient(tree: Tree, pose: Pose, loads: Floats, gradient: Floats) -> None:
    """From loads[body] = (Σ ∂E/∂x, Σ x × ∂E/∂x), in one pass from the leaves to the root."""
    for torsion in range(len(gradient) - 1, -1, -1):
        body, parent = torsion + 1, np.int64(tree.parents[torsion])
        pull, torque = point(loads, 2 * body), point(loads, 2 * body + 1)
        axis, origin = point(pose.frames, 4 * body), point(pose.frames, 4 * body + 3)
        gradient[torsion] = dot(axis, torque - cross(origin, pull))
        add_load(loads, parent, pull, torque)


@inlined
def add_load(loads: Floats, body: int, pull: Any, torque: Any) -> None:
    set_point(loads, 2 * body, point(loads, 2 * body) + pull)
    set_point(loads, 2 * body + 1, point(loads, 2 * body + 1) + torque)


@inlined
def _frame(frames: Floats, body: int) -> tuple[Any, Any, Any, Any]:
    x = 4 * np.int64(body)
    return point(frames, x), point(frames, x + 1), point(frames, x + 2), point(frames, x + 3)


@inlined
def _rotate(frame: Any, local: Floats) -> Any:
    return frame[0] * local[0] + frame[1] * local[1] + frame[2] * local[2]
