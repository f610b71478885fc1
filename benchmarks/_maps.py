"""Phase diagrams that transfer matrices solve exactly. A tube is open along its first axis."""

import numpy as np

import ensemble_annealing as ea
from _transfer import log_z_of, thermodynamics


def tube(length, width, name="square"):
    return ea.Lattice(name, (length, width), periodic=(False, True))


def chain(length):
    return ea.Lattice("chain", length, periodic=False)


# By name: the magnet's arguments, the control and its range.
MAPS = {
    "field": ({"lattice": tube(20, 6), "exchange": -1}, "field", (0, 5)),
    "anisotropy": ({"lattice": tube(16, 5), "spin": (-1, 0, 1)}, "anisotropy", (-2.5, 0)),
    "second shell": ({"lattice": tube(16, 6)}, "control", (-0.8, 0)),
    "Heisenberg chain": (
        {"lattice": chain(40), "spin": "heisenberg", "exchange": -1},
        "field",
        (0, 5),
    ),
}
# Nothing was tuned on these.
UNSEEN = {
    "ferromagnet": ({"lattice": tube(24, 8)}, "field", (-0.17, 0.43)),
    "lattice gas": ({"lattice": tube(20, 8), "spin": (0, 1), "exchange": 4}, "field", (-9, -6.5)),
    "triangular": ({"lattice": tube(15, 6, "triangular"), "exchange": -1}, "field", (0, 7)),
    "spin flop": (
        {"lattice": chain(30), "spin": "heisenberg", "exchange": -1, "field": 1.2},
        "anisotropy",
        (-0.3, 0.6),
    ),
}


def magnet_at(problem, value):
    arguments, control, _ = problem
    own = {"exchange": (1, value)} if control == "control" else {control: value}
    return ea.Magnet(**arguments | own)


def mapped(problem, **more):
    _, control, values = problem
    given = (lambda value: magnet_at(problem, value)) if control == "control" else None
    return ea.phase_diagram(given or magnet_at(problem, 0.0), **{control: values}, **more)


def exact(problem, beta, value):
    """ln Z, ⟨M⟩, the heat capacity and the entropy."""
    log_z, energy, heat_capacity = thermodynamics(magnet_at(problem, value), beta)
    step = 1e-4 / beta
    below, above = (log_z_of(magnet_at(problem, value + k * step), beta) for k in (-1, 1))
    return np.array([log_z, (above - below) / (2e-4), heat_capacity, log_z + beta * energy])
