"""Models whose T_c is known, as (model, T_c, its own error, kind)."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import ensemble_annealing as ea

L = ea.Lattice
CONTINUOUS, FIRST = "continuous", "first order"


def turned_sites(magnet, seed=0):
    """J becomes R_iᵀ J R_j, with a random rotation for each site of the cell. That keeps T_c."""
    lattice, cell = magnet.lattice, len(magnet.lattice.basis)
    turns = Rotation.random(cell, np.random.default_rng(seed)).as_matrix()
    bonds = [b._replace(exchange=b.exchange * turns[b.i].T @ turns[b.j]) for b in magnet.exchange]
    return ea.Magnet(lattice, "heisenberg", bonds)


def rotated(magnet, turn):
    """All spins are seen from another frame."""
    bonds = [b._replace(exchange=turn @ np.dot(b.exchange, turn.T)) for b in magnet.exchange]
    own = np.array(magnet.anisotropy)
    own = own if own.ndim else np.diag([0, 0, own])
    return ea.Magnet(magnet.lattice, "heisenberg", bonds, anisotropy=turn @ own @ turn.T)


def in_another_cell(magnet, edges):
    """For one site in the cell. The new edges are these whole multiples of the old."""
    edges, cell = np.array(edges), magnet.lattice.cell

    def split(point):
        shift = np.floor(point @ np.linalg.inv(edges) + 1e-9).astype(int)
        return tuple(point - shift @ edges), tuple(shift)

    points = sorted({split(np.array(point))[0] for point in np.ndindex((6,) * len(edges))})
    bonds = []
    for i, point in enumerate(points):
        for bond in magnet.exchange:
            other, shift = split(np.add(point, bond.shift))
            bonds.append(ea.Bond(i, points.index(other), shift, bond.exchange))
    lattice = L.from_cell(edges @ cell, points @ cell, 6)
    return ea.Magnet(lattice, magnet.spin, bonds, anisotropy=magnet.anisotropy)


def cubic_in_a_double_cell():
    bonds = [ea.Bond(0, 0, shift, 1) for shift in np.eye(3, dtype=int)]
    return in_another_cell(ea.Magnet(L("cubic", 3), "heisenberg", bonds), np.diag([2, 1, 1]))


def unequal_square(ratio):
    """Onsager: sinh(2J/T) sinh(2J′/T) = 1."""
    bonds = [ea.Bond(0, 0, (1, 0), 1), ea.Bond(0, 0, (0, 1), ratio)]
    known = brentq(lambda t: math.sinh(2 / t) * math.sinh(2 * abs(ratio) / t) - 1, 0.1, 3)
    return ea.Magnet(L("square", 4), exchange=bonds), known, 0, CONTINUOUS


def potts(q):
    return ea.Potts(8, q), 1 / math.log(1 + math.sqrt(q)), 0, FIRST if q > 4 else CONTINUOUS


def triangular_potts(q):
    """Kim and Joseph: v³ + 3v² = q, with v = exp(β) − 1."""
    v = brentq(lambda v: v**3 + 3 * v**2 - q, 0, q)
    return ea.Potts(L("triangular", 6), q), 1 / math.log1p(v), 0, FIRST


def blume_capel(delta, known, kind):
    return ea.Magnet(L("square", 8), (-1, 0, 1), anisotropy=-delta), known, 1e-4, kind


def plain(name, known, error, *arguments, kind=CONTINUOUS, **more):
    return ea.Magnet(L(name, 6), *arguments, **more), known, error, kind


def sheet():
    """From long runs of our own on 28², 42² and 64² cells."""
    return plain("honeycomb", 51.63, 0.1, "heisenberg", (3.5, 1.963, -0.174), 0, 0.262, unit="meV")


TEN = {
    "square Ising": lambda: plain("square", 2 / math.asinh(1), 0),
    "honeycomb Ising": lambda: plain("honeycomb", 2 / math.log(2 + math.sqrt(3)), 0),
    "cubic Ising": lambda: plain("cubic", 1 / 0.221654626, 0),
    "cubic Heisenberg, turned sites": lambda: (
        turned_sites(cubic_in_a_double_cell()),
        1 / 0.693003,
        0,
        CONTINUOUS,
    ),
    "cubic XY": lambda: plain("cubic", 1 / 0.4541652, 0, "xy"),
    "square antiferromagnet, h = 2": lambda: plain("square", 1.8942, 2e-4, "ising", -1, 2),
    "triangular antiferromagnet, h = 3": lambda: plain("triangular", 1.342, 6e-3, "ising", -1, 3),
    "Blume–Capel, Δ = 1": lambda: blume_capel(1, 1.3986, CONTINUOUS),
    "Potts, q = 10": lambda: potts(10),
    "easy-axis sheet": sheet,
}
MORE = {
    "Potts, q = 3": lambda: potts(3),
    "Potts, q = 4": lambda: potts(4),
    "Potts, q = 5": lambda: potts(5),
    "Potts, q = 7": lambda: potts(7),
    "Potts, q = 20": lambda: potts(20),
    "cubic Potts, q = 3": lambda: (ea.Potts(L("cubic", 4), 3), 1 / 0.550565, 0, FIRST),
    "fcc antiferromagnet": lambda: plain("fcc", 1.7217, 8e-4, "ising", -1, kind=FIRST),
    "Blume–Capel, Δ = 1.988": lambda: blume_capel(1.98786, 0.5, FIRST),
    "square, J′ = −0.1": lambda: unequal_square(-0.1),
    "bcc Heisenberg antiferromagnet": lambda: plain("bcc", 1 / 0.486798, 0, "heisenberg", -1),
    "square antiferromagnet, h = 3.5": lambda: plain("square", 0.7390, 2e-4, "ising", -1, 3.5),
    "Ising bilayer": lambda: (
        ea.Magnet(L("cubic", (6, 6, 2), (True, True, False))),
        1 / 0.3117568,
        1e-4,
        CONTINUOUS,
    ),
}
UNSEEN = {  # never used to choose a rule or a number
    "kagome Ising": lambda: plain("kagome", 4 / math.log(3 + 2 * math.sqrt(3)), 0),
    "fcc Ising": lambda: plain("fcc", 1 / 0.1020707, 0),
    "fcc Heisenberg": lambda: plain("fcc", 1 / 0.31489, 1e-3, "heisenberg"),
    "square, J′ = 0.02": lambda: unequal_square(0.02),
    "square lattice gas": lambda: plain("square", 2 / math.asinh(1), 0, (0, 1), 4, -8),
    "square alloy, like atoms attract": lambda: plain(
        "square", 2 / math.asinh(1), 0, composition=(18, 18)
    ),
    "square alloy, unlike atoms attract": lambda: plain(
        "square", 2 / math.asinh(1), 0, exchange=-1, composition=(18, 18)
    ),
    "square Ising, open edges": lambda: (
        ea.Magnet(L("square", 6, False)),
        2 / math.asinh(1),
        0,
        CONTINUOUS,
    ),
    "square antiferromagnet, h = 3": lambda: plain("square", 1.2914, 2e-4, "ising", -1, 3),
    "triangular Potts, q = 8": lambda: triangular_potts(8),
}
