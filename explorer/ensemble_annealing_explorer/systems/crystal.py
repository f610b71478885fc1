"""The picture of a crystal: a few of its sites, their strongest bonds, and the spins in order."""

from typing import Any

import numpy as np
import param
from scipy.spatial import KDTree

from ensemble_annealing import Magnet
from ensemble_annealing.typing import Floats, Integers

from ..elements import Element, script
from ..figures.colours import SERIES

USUAL_SITES = {1: 7, 2: 24, 3: 27}  # by dimension; a shell at the edge is then completed
MOST_SITES, MOST_LABELS = 100, 6
BONDS_FOR_A_SITE = {1: 4, 2: 4, 3: 3}  # by dimension; weaker bonds would crowd the picture
WEAKEST = 0.25  # of the strongest bond, for another to be drawn
PARALLEL, ANTIPARALLEL, OPPOSED = SERIES[:3]
# The screen's right, up and out, aslant, so that no site hides another or any spin its tip.
SOLID_VIEW = np.array([[0.951, -0.309, 0], [0.08, 0.246, 0.966], [-0.298, -0.919, 0.259]])
SHEET_VIEW = np.array([[0.985, -0.174, 0], [0.123, 0.696, 0.707], [-0.123, -0.696, 0.707]])


class CrystalCanvas(Element):
    """`value` comes from `pictured`."""

    value = param.Dict()
    _esm = script("turning") + script("crystal")


def pictured(model: Magnet) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """What the canvas draws, and its legend, for a magnet that was read from a file."""
    sites = _central_sites(model)
    places = model.lattice.positions[sites] - model.lattice.positions[sites].mean(axis=0)
    places /= KDTree(places).query(places, 2)[0][:, 1].min() if sites[1:].size else 1.0
    view, spins = _view(model), model.ordered_state[sites]
    if spins.shape[1] == 1:  # these have no direction in space, and are drawn upright
        spins = spins * np.array([0, 1, 0])
    else:
        spins = np.pad(spins, [(0, 0), (0, 3 - spins.shape[1])]) @ view.T
    bonds, opposed = _strongest_bonds(model, sites), spins @ spins[0] < -0.01
    kinds, first = np.unique(sites % len(model.labels), return_index=True)
    labels = sorted((int(k), model.labels[kind][:12]) for kind, k in zip(kinds, first, strict=True))
    value = {
        "sites": (places @ view.T).round(3).tolist(),
        "spins": spins.round(3).tolist(),
        "opposed": opposed.tolist(),
        "labels": labels[:MOST_LABELS],
        "bonds": bonds,
        "colours": [PARALLEL, ANTIPARALLEL, OPPOSED],
    }
    keys = [
        ("J > 0, parallel", "line", PARALLEL, any(bond[2] > 0 for bond in bonds)),
        ("J < 0, antiparallel", "line", ANTIPARALLEL, any(bond[2] < 0 for bond in bonds)),
        ("opposed spins", "dot", OPPOSED, opposed.any()),
    ]
    return value, [{"label": a, "shape": b, "colours": [c]} for a, b, c, shown in keys if shown]


def _central_sites(model: Magnet) -> Integers:
    """Those in a ball, nearest first. A layered solid's ball reaches the next layers."""
    lattice = model.lattice
    places = lattice.positions
    middle = np.linalg.norm(places - places.mean(axis=0), axis=1).argmin()
    distances = np.linalg.norm(places - places[middle], axis=1)
    nearest = np.argsort(distances, kind="stable")[:MOST_SITES]
    count = max(USUAL_SITES.get(model.dimension, 1), 2 * len(lattice.basis))
    radius = distances[nearest[:count][-1]]
    if model.dimension == 3:
        radius = max(radius, 1 / np.linalg.norm(np.linalg.inv(lattice.cell), axis=0).min())
    return nearest[distances[nearest] <= 1.01 * radius]


def _view(model: Magnet) -> Floats:
    """A sheet or a chain is first laid flat."""
    edges = model.lattice.cell[np.array(model.lattice.size) > 1]
    if model.dimension == 3 or not len(edges):
        return SOLID_VIEW
    frame = np.linalg.qr(edges.T, "complete")[0].T
    frame[2] *= 1 if frame[2, np.abs(frame[2]).argmax()] > 0 else -1
    frame[0] *= np.sign(frame[0] @ edges[0])
    return SHEET_VIEW @ np.array([frame[0], np.cross(frame[2], frame[0]), frame[2]])


def _strongest_bonds(model: Magnet, sites: Integers) -> list[tuple[int, int, float]]:
    """Two places in `sites`, and the bond's strength with the sign of its isotropic part."""
    lattice, cell = model.lattice, len(model.lattice.basis)
    corners = np.transpose(np.unravel_index(sites // cell, lattice.size))
    place = {(int(site) % cell, *corners[k].tolist()): k for k, site in enumerate(sites)}
    matrices = np.array([np.dot(bond.exchange, np.eye(3)) for bond in model.exchange])
    signs = np.where(np.trace(matrices, axis1=1, axis2=2) < 0, -1, 1)
    strengths = np.linalg.norm(matrices, axis=(1, 2))
    strengths /= strengths.max()
    found: list[tuple[int, int, float]] = []
    most, last = BONDS_FOR_A_SITE.get(model.dimension, 4) * len(sites), 1.0
    whole = 0  # of those found, the bonds whose equals have all been found too
    for index in np.argsort(-strengths)[: np.count_nonzero(strengths >= WEAKEST)]:
        bond, strength = model.exchange[index], round(float(signs[index] * strengths[index]), 3)
        if abs(strength) < 0.97 * last:
            whole, last = len(found), abs(strength)
        for k in np.flatnonzero(sites % cell == bond.i):
            if (other := place.get((bond.j, *(corners[k] + bond.shift).tolist()))) is not None:
                found.append((int(k), other, strength))
        if whole and len(found) > most:
            return found[:whole]
    return found[: 4 * most]
