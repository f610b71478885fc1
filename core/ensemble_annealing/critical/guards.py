"""What a magnet's bonds say against its having a transition, or against our finding it."""

import math

import numpy as np

from ..models.spins.magnet import Magnet
from ..models.spins.patterns import order_is_known
from ..models.spins.spectrum import WEAK_ANISOTROPY, period_of
from ..trust import Doubt, EquilibrationWarning, OrderWarning

NONE = "there is no transition, and no crossing that marks one:"
LONGEST_PINNED = 4  # the period of a wave that symmetry holds in place


def refuse_without_transition(model: Magnet, dimension: int) -> None:
    hamiltonian = model._hamiltonian
    if dimension < 2:
        shape = "a chain or a strip" if dimension else "a finite cluster"
        raise ValueError(
            f"{NONE} this magnet grows in {dimension} direction{'s' * (not dimension)}, as {shape} "
            "does, and order needs two. A short side with free ends does not count as one."
        )
    if model._crystal.aligned:
        raise ValueError(
            f"{NONE} a field magnetises a ferromagnet at every temperature. Use field=0 for its "
            "Curie temperature."
        )
    if dimension == 2 and len(model._favoured.directions) == 3 and _isotropic(model):
        weak = ""
        if hamiltonian.anisotropies.any() or hamiltonian.bonds.exchange.ndim > 1:
            weak = (
                f" Any that it has is below {WEAK_ANISOTROPY[2]:g} of J(q), and would show only on "
                "lattices too large to sample."
            )
        raise ValueError(
            f"{NONE} by the Mermin–Wagner theorem, Heisenberg spins that turn freely do not order "
            f"in a sheet or a film. That takes an easy axis, such as an anisotropy above 0.{weak}"
        )


def doubts_about(model: Magnet, dimension: int) -> list[Doubt]:
    """For a transition that is found from the order parameter."""
    favoured, spectrum, doubts = model._favoured, model._crystal.spectrum, []
    periods = [period_of(wave) for wave in favoured.waves]
    if kosterlitz_thouless(model, dimension):
        finding = (
            "In two dimensions, an order that can turn in a plane sets in by a Kosterlitz–Thouless "
            "transition. That drifts with size by more than the stated error."
        )
        doubts.append(EquilibrationWarning.doubt(finding))
    if dimension == 2 and len(model._pattern.directions) > len(favoured.directions):
        finding = (
            "The order parameter holds components that do not order, which moves the crossing."
        )
        doubts.append(OrderWarning.doubt(finding, "Make new runs, and name no order."))
    if model.ordering == "longest wave" and np.ptp(model.composition) > 1 + 0.02 * model.sites:
        finding = (
            "Unequal amounts part by forming a droplet, which on a finite lattice comes later than "
            "the stated error allows for."
        )
        doubts.append(OrderWarning.doubt(finding))
    if model.order and model.order._names_pattern:
        return doubts
    if not order_is_known(model._crystal, favoured):
        finding = (
            "The bonds do not single out one order, so the spins may choose another than ours."
        )
        doubts.append(OrderWarning.doubt(finding, "If you know it, name it with `order`."))
    elif spectrum and not all(0 < period <= LONGEST_PINNED for period in periods):
        finding = (
            "The order is a long wave, such as a spiral. Its length can change with the "
            "temperature, and the sizes then fit it less well than the stated error allows for."
        )
        doubts.append(OrderWarning.doubt(finding))
    return doubts


def _isotropic(model: Magnet) -> bool:
    """Whether J is a number, or becomes one if the spin of each site is turned in its own way."""
    hamiltonian = model._hamiltonian
    if hamiltonian.others or hamiltonian.fields.any():
        return False
    if (exchange := hamiltonian.bonds.exchange).ndim == 1:
        return True
    unequal = np.ptp(np.linalg.svd(exchange, compute_uv=False), axis=1).sum()
    return len(model._favoured.modes) == 3 and unequal < 1e-2 * hamiltonian.bonds.sizes.sum()


def kosterlitz_thouless(model: Magnet, dimension: int) -> bool:
    """More than four ordered states on a circle behave as if all angles were allowed."""
    hamiltonian, favoured = model._hamiltonian, model._favoured
    if dimension != 2 or hamiltonian.others:
        return False
    periods = [period_of(wave) for wave in favoured.waves]
    reversible = not (hamiltonian.fields.any() or hamiltonian.lopsided or hamiltonian.composition)
    angles = max((math.lcm(period, 1 + reversible) or math.inf for period in periods), default=2)
    return len(favoured.directions) > 1 or angles > 4
