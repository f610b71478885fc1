"""Runs that may be compared: of one model, on lattices of one shape that fit its order."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..arrays import Floats
from ..models.model import Model, count_sites
from ..models.spins import description, sizes
from ..models.spins.magnet import Magnet
from ..models.spins.patterns import MOST_TWIST, order_is_known
from ..models.spins.potts import Potts
from ..models.spins.spectrum import periods_of
from ..models.spins.square import SquareSpins
from ..run import Run
from ..trust import Doubt, OrderWarning
from . import guards


@dataclass(frozen=True, eq=False)
class Series:
    runs: tuple[Run, ...]  # by ascending size
    widths: Floats  # L of each, for the corrections that fall with it
    twists: Floats  # of each, as in `Pattern`
    periodic: bool  # along all axes that grow
    dimension: int
    magnet: Magnet | None  # the largest, if its bonds are those of a crystal
    aspect: float = math.inf  # of its shape, as in `sizes`
    softness: float = 1.0  # likewise

    @classmethod
    def of(cls, given: Iterable[Run]) -> Self:
        runs = _by_size(given)
        sides, periodic = zip(*map(_outline, runs), strict=True)
        # An axis that does not grow, as across a film, belongs to the cell.
        grows = (np.array(sides) != sides[0]).any(axis=0)
        growth = (np.array(sides) / sides[0])[:, grows]
        if np.ptp(growth, axis=1).max() > 0.05 * growth.max():
            raise ValueError(
                f"the lattices must have one shape, since U* depends on it, but their sizes are "
                f"{sides}"
            )
        cell, dimension = runs[0]._order.sites / np.prod(sides[0]), int(grows.sum())
        widths = (cell * np.array(sides)[:, grows].prod(axis=1)) ** (1 / dimension)
        model, twists = runs[-1].model, np.zeros(len(runs))
        shape = math.inf, 1.0
        magnet = model if isinstance(model, Magnet) and _has_a_lattice(model) else None
        if magnet:
            axes = list(magnet._crystal.spanning(grows))
            guards.refuse_without_transition(magnet, dimension := len(axes))
            twists = _twists([run.model for run in runs], len(axes) < grows.sum())
            widths = np.array([sizes.width(magnet._crystal, axes, size) for size in sides])
            shape = (
                sizes.aspect(magnet._crystal, axes, sides[-1]),
                sizes.softness(magnet._crystal, axes),
            )
        elif isinstance(model, SquareSpins) and dimension < 2:
            raise ValueError(f"{guards.NONE} these lattices grow in one direction, as a strip does")
        closed = all(np.array(periodic[0])[grows])
        return cls(runs, widths, twists, closed, dimension, magnet, *shape)

    @property
    def sites(self) -> tuple[int, ...]:
        return tuple(run._order.sites for run in self.runs)

    @property
    def degenerate(self) -> bool:
        """Whether the number of ordered states may grow with the size."""
        if self.magnet:
            return not order_is_known(self.magnet._crystal, self.magnet._favoured)
        return not isinstance(self.runs[-1].model, Potts)

    def doubts(self, first_order: bool) -> list[Doubt]:
        """From the bonds and the sizes alone."""
        if not self.magnet:
            return []
        doubts = [] if first_order else guards.doubts_about(self.magnet, self.dimension)
        if self.twists.max() > MOST_TWIST:
            worst = self._magnets[self.twists.argmax()]
            misfit = description.misfit_of(worst._to_fit)
            doubts.append(
                OrderWarning.doubt(f"The size {worst.lattice.size} does not fit {misfit}")
            )
        elif len({(m.ordering, len(m._pattern.modes)) for m in self._magnets}) > 1:
            finding = "The sizes do not all hold the same order, so their cumulants differ anyway."
            doubts.append(OrderWarning.doubt(finding, "Try sides that are even."))
        return doubts

    @property
    def _magnets(self) -> list[Any]:
        return [run.model for run in self.runs]


def _by_size(given: Iterable[Run]) -> tuple[Run, ...]:
    runs = list(given) if isinstance(given, Iterable) else [given]
    if len(runs) < 2 or not all(isinstance(run, Run) for run in runs):
        raise ValueError("runs must be a list of two or more runs, of one model at several sizes")
    runs.sort(key=lambda run: run._order.sites)
    sites = np.array([run._order.sites for run in runs])
    if len(repeated := sites[1:][np.diff(sites) == 0]):
        raise ValueError(f"two runs have {repeated[0]:,} sites: make them one with merge(runs)")
    for run in runs[1:]:
        if not _differ_in_size_alone(runs[0].model, run.model):
            raise ValueError(
                f"the runs must differ in size alone, but are of {runs[0].model} and {run.model}"
            )
    return tuple(runs)


def _outline(run: Run) -> tuple[tuple[Any, ...], tuple[bool, ...]]:
    """The sides, and which of them are periodic."""
    model = run.model
    if isinstance(model, Magnet | Potts) and model.lattice is not None:
        return model.lattice.size, model.lattice.periodic
    if isinstance(model, SquareSpins):
        return model.shape, (True, True)
    # Nothing tells the shape of a user's model. A cube allows for the most drift.
    return (count_sites(model, run.best_state) ** (1 / 3),) * 3, (True,) * 3


def _has_a_lattice(magnet: Magnet) -> bool:
    """A matrix may hold any graph, on a chain that only counts its sites."""
    return len(magnet.lattice.size) > 1 or not magnet._hamiltonian.disorder


def _twists(magnets: list[Any], in_sheets: bool) -> Floats:
    """Sizes are refused where others would fit."""
    if in_sheets and magnets[-1]._crystal.unbonded_sheets:
        raise ValueError(magnets[-1]._doubts()[0])
    twists = np.array([magnet._twist for magnet in magnets])
    misfits = [m for m, twist in zip(magnets, twists, strict=True) if twist > MOST_TWIST]
    if misfits and all(all(periods_of(wave)) for wave in misfits[0]._to_fit.waves):
        listed = " and ".join(str(magnet.lattice.size) for magnet in misfits)
        raise ValueError(
            f"the sizes {listed} do not fit {description.misfit_of(misfits[0]._to_fit)}"
        )
    return twists


def _differ_in_size_alone(small: Model, large: Model) -> bool:
    if _system(small) != _system(large):
        return False
    if not (isinstance(small, Magnet) and isinstance(large, Magnet)):
        return True
    shares = [np.divide(model.composition or 0, model.sites) for model in (small, large)]
    return np.allclose(shares[0], shares[1], 0, 0.05) and _same_bonds(small, large)


def _system(model: Model) -> Any:
    """What must be the same at every size, besides a magnet's bonds and composition."""
    system: tuple[Any, ...] = (repr(model).partition("(")[0],)
    if isinstance(model, Magnet):
        given = model._hamiltonian
        local = given.fields.tolist(), given.anisotropies.tolist(), given.others
        system = given.values.tolist(), given.kind, local, model.unit
    elif isinstance(model, Potts):
        system = (model.q,)
    if isinstance(model, Magnet | Potts) and (lattice := model.lattice) is not None:
        return system, lattice.cell.round(6).tolist(), len(lattice.basis), lattice.periodic
    return system


def _same_bonds(small: Magnet, large: Magnet) -> bool:
    """As the smaller lattice sees them. Random ones need only be alike within their scatter."""
    if small._hamiltonian.disorder or large._hamiltonian.disorder:
        means, errors = np.transpose([_mean_bonds(model) for model in (small, large)], (1, 0, 2))
        margins = 4 * np.hypot(*errors) + 1e-9 * np.abs(means[0])
        return bool((np.abs(means[0] - means[1]) <= margins).all())
    one, other = (
        model._hamiltonian.bonds.within(small.lattice).both_ways.summed(small.lattice)
        for model in (small, large)
    )
    keys = [
        np.column_stack([b.first, b.second, small.lattice._wrapped(b.shifts)]) for b in (one, other)
    ]
    margin = 1e-9 * one.sizes.max(initial=0)
    alike = np.array_equal(keys[0], keys[1]) and one.exchange.shape == other.exchange.shape
    return alike and np.allclose(one.exchange, other.exchange, 0, margin)


def _mean_bonds(magnet: Magnet) -> tuple[Floats, Floats]:
    """Σ J and Σ J² for a cell, as if there were no surface; and their standard errors."""
    lattice, matrix = magnet.lattice, magnet._terms.matrix * magnet._terms.unit
    places = np.indices(lattice.size).reshape(len(lattice.size), -1).T
    reach = np.minimum(magnet._hamiltonian.bonds.reach, (np.array(lattice.size) - 1) // 2)
    inner = (lattice.periodic | ((places >= reach) & (places < lattice.size - reach))).all(axis=1)
    sums = [matrix.power(k).sum(axis=1).reshape(len(places), -1).sum(axis=1)[inner] for k in (1, 2)]
    independent = inner.sum() / 2  # since each bond counts at both ends
    return np.mean(sums, axis=1), np.std(sums, axis=1) / np.sqrt(independent)
