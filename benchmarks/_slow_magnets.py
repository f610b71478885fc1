"""Small magnets that are slow to equilibrate, each for a reason of its own."""

import ensemble_annealing as ea
from _data import folder


def from_tb2j(name, side):
    if not (files := folder("tb2j")):
        return None
    return ea.Magnet.from_file(files / name / "exchange.out", side)


def chain(length, *arguments):
    return ea.Magnet(ea.Lattice("chain", length, periodic=False), "heisenberg", *arguments)


def tube(length, around, *arguments, name="square", **settings):
    lattice = ea.Lattice(name, (length, around), periodic=(False, True))
    return ea.Magnet(lattice, *arguments, **settings)


MAGNETS = {
    "alloy": lambda: ea.Magnet(ea.Lattice("cubic", 4), exchange=-1, composition=(32, 32)),
    "spin_flop": lambda: chain(100, -1, 1.2, 0.25),
    "easy_axis": lambda: chain(120, 1, 0.01, 3),
    "fcc_108": lambda: ea.Magnet(ea.Lattice("fcc", 3), exchange=-1),
    "fcc_256": lambda: ea.Magnet(ea.Lattice("fcc", 4), exchange=-1),
    "SrMnO3": lambda: from_tb2j("SrMnO3-wannier", 6),
    "iron": lambda: from_tb2j("bccFe-siesta", 7),
    "stripes": lambda: tube(20, 12, exchange=(1, -0.55)),
    "blume_capel": lambda: tube(30, 8, (-1, 0, 1), anisotropy=-1.97),
    "lattice_gas": lambda: tube(30, 12, (0, 1), 4, -7.85),
    "heisenberg": lambda: ea.Magnet(ea.Lattice("cubic", 8), "heisenberg"),
}
EXACT = ("spin_flop", "easy_axis", "stripes", "blume_capel", "lattice_gas")  # by transfer matrices
UNSEEN = {  # likewise, and never used to choose a rule or a number
    "isotropic_chain": lambda: chain(200, 1),
    "easy_plane": lambda: chain(80, 1, 0.3, -0.8),
    "triangular_in_a_field": lambda: tube(16, 9, "ising", -1, 2.5, name="triangular"),
    "spin_one": lambda: tube(40, 6, (-1, 0, 1), 1, 0.02),
}
