"""Models whose T_c is known, as (model, T_c, its own error, kind)."""

import math

import numpy as np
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


def cubic_in_a_double_cell():
    bonds = [ea.Bond(0, 1, (0, 0, 0), 1), ea.Bond(1, 0, (1, 0, 0), 1)]
    bonds += [ea.Bond(i, i, shift, 1) for i in (0, 1) for shift in [(0, 1, 0), (0, 0, 1)]]
    lattice = L.from_cell(np.diag([2, 1, 1]), [[0, 0, 0], [1, 0, 0]], 3)
    return ea.Magnet(lattice, "heisenberg", bonds)


def unequal_square(ratio):
    """Onsager: sinh(2J/T) sinh(2J′/T) = 1."""
    from scipy.optimize import brentq

    bonds = [ea.Bond(0, 0, (1, 0), 1), ea.Bond(0, 0, (0, 1), ratio)]
    known = brentq(lambda t: math.sinh(2 / t) * math.sinh(2 * abs(ratio) / t) - 1, 0.1, 3)
    return ea.Magnet(L("square", 4), exchange=bonds), known, 0, CONTINUOUS


def potts(q):
    return ea.Potts(8, q), 1 / math.log(1 + math.sqrt(q)), 0, FIRST if q > 4 else CONTINUOUS


def blume_capel(delta, known, kind):
    return ea.Magnet(L("square", 8), (-1, 0, 1), anisotropy=-delta), known, 1e-4, kind


def plain(name, known, error, *arguments, kind=CONTINUOUS, **more):
    return ea.Magnet(L(name, 6), *arguments, **more), known, error, kind


def sheet():
    """From long runs of our own on 28² and 42² cells, where U is that of the Ising model."""
    return plain("honeycomb", 51.5, 0.15, "heisenberg", (3.5, 1.963, -0.174), 0, 0.262, unit="meV")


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
}
