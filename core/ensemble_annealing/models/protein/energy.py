"""The Gō energy and its gradient. Lengths are in Å, and one native contact is worth −1.

Native contact: (r0/r)¹² − 2 (r0/r)⁶ between Cα atoms, continued as a straight line below 0.8 r0.
Repulsion: ½ (d0 − d)⁴ for d < d0, between atoms more than three bonds apart.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ...arrays import Floats, Integers, States, aligned
from ...compiled.compilation import compiled, inlined
from .lanes import cross, dot, point
from .neighbours import Neighbours, Search, find_neighbours, make_search, new_neighbours
from .topology import Topology
from .tree import Pose, Tree, add_load, make_tree, new_pose, place, torsion_gradient

CONTACT_RANGE = 8.0  # between the Cα atoms of a native contact
CONTACT_SEPARATION = 3  # the least, in residues along the chain
CORE = 0.8  # of r0
RADII = {"C": 1.85, "N": 1.5, "O": 1.45, "S": 1.8}
CARBONYL_RADIUS = 1.7
SOFTENING = 0.9  # d0 is this share of the summed radii, and at most the native distance


class ForceField(NamedTuple):
    tree: Tree
    search: Search
    reach: Floats  # (atoms, atoms): d0, or 0 for atoms that do not repel
    contacts: Integers  # (contacts, 2): atoms
    lengths: Floats  # r0 of each contact


class Workspace(NamedTuple):
    """What one evaluation writes. Each thread needs its own."""

    pose: Pose
    neighbours: Neighbours
    loads: Floats  # (bodies, 2, 4)
    distances: Floats  # of the contacts
    tensions: Floats  # of the contacts: (dE/dr) / r


def make_force_field(topology: Topology, table: Floats) -> ForceField:
    """The energy whose ground state has this table of torsions, in radians."""
    positions = topology.build(table)
    distances = cdist(positions, positions)
    alpha = topology.alpha_carbons
    close = np.triu(distances[np.ix_(alpha, alpha)] < CONTACT_RANGE, CONTACT_SEPARATION)
    contacts = np.ascontiguousarray(alpha[np.argwhere(close)], np.uint16)

    radii, repel = atom_radii(topology), ~_within_three_bonds(topology)
    reach = np.minimum(radii[:, None] + radii, distances) * repel
    return ForceField(
        make_tree(topology, table, topology.free_torsions()),
        make_search(radii, repel),
        reach.astype(np.float32),
        contacts,
        distances[*contacts.T],
    )


def atom_radii(topology: Topology) -> Floats:
    radii = [CARBONYL_RADIUS if name == "C" else RADII[name[0]] for name in topology.names]
    return SOFTENING * np.array(radii)


def _within_three_bonds(topology: Topology) -> np.ndarray:
    bonds, size = topology.bonds(), len(topology)
    step = sparse.csr_array((np.ones(len(bonds)), tuple(bonds.T)), (size, size))
    step = step + step.T + sparse.eye_array(size)
    return (step @ step @ step).astype(bool).toarray()


def new_workspace(field: ForceField) -> Workspace:
    loads = aligned((len(field.tree.parents) + 1, 2, 4))
    per_contact = np.empty((2, len(field.lengths)))
    return Workspace(new_pose(field.tree), new_neighbours(field.search), loads, *per_contact)


def energies_of(field: ForceField, states: States) -> Floats:
    work, no_gradient = new_workspace(field), np.empty(0)
    return np.array([evaluate(field, state, work, no_gradient) for state in states])


@compiled(fastmath={"contract", "reassoc"}, _nrt=False)
def evaluate(field: ForceField, angles: Floats, work: Workspace, gradient: Floats) -> float:
    """The energy. Its gradient is written to `gradient`, unless that array is empty."""
    positions, bodies, pairs = work.pose.positions, field.tree.bodies, work.neighbours.pairs
    place(field.tree, angles, work.pose)
    energy = _contact_energy(field, work)
    if len(gradient):
        work.loads[:] = 0.0
        for contact in range(len(field.contacts)):
            i, j = field.contacts[contact, 0], field.contacts[contact, 1]
            _pull(work, bodies, i, j, work.tensions[contact])

    for pair in range(find_neighbours(field.search, positions, work.neighbours)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        apart = point(positions, i) - point(positions, j)
        distance = np.sqrt(dot(apart, apart)) + 1e-300
        overlap = max(field.reach[i, j] - distance, 0.0)
        energy += 0.5 * overlap**4
        if len(gradient):
            _pull(work, bodies, i, j, -2 * overlap**3 / distance)

    torsion_gradient(field.tree, work.pose, work.loads, gradient)
    return energy


@inlined
def _contact_energy(field: ForceField, work: Workspace) -> float:
    """In two loops, so that the second, which has the divisions, is vectorised."""
    for contact in range(len(field.contacts)):
        i, j = field.contacts[contact, 0], field.contacts[contact, 1]
        apart = point(work.pose.positions, i) - point(work.pose.positions, j)
        work.tensions[contact] = dot(apart, apart)
    energy = 0.0
    for contact in range(len(field.lengths)):
        distance = np.sqrt(work.tensions[contact]) + 1e-300
        inverse = 1 / distance
        ratio = min(field.lengths[contact] * inverse, 1 / CORE)
        sixth = ratio**6
        slope = 12 * (sixth - sixth * sixth) * ratio / field.lengths[contact]
        inside = min(distance - CORE * field.lengths[contact], 0.0)
        energy += sixth * sixth - 2 * sixth + slope * inside
        work.distances[contact], work.tensions[contact] = distance, slope * inverse
    return energy


@inlined
def _pull(work: Workspace, bodies: Integers, i: int, j: int, tension: float) -> None:
    """A central force loads its two bodies equally and oppositely, torque included."""
    first = point(work.pose.positions, i)
    pull = (first - point(work.pose.positions, j)) * tension
    torque = cross(first, pull)
    add_load(work.loads, np.int64(bodies[i]), pull, torque)
    add_load(work.loads, np.int64(bodies[j]), pull * -1.0, torque * -1.0)
