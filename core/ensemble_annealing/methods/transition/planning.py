"""What the smaller sizes tell about a larger one: how cold to go, and in which ensembles."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.scans import beta_scan, sampled_range
from ...critical import guards
from ...critical.coexistence import Peak
from ...ensembles.canonical import Canonical
from ...ensembles.ensemble import Ensemble
from ...ensembles.microcanonical import Microcanonical
from ...models.spins.ising import Ising
from ...models.spins.lattice import Lattice
from ...models.spins.magnet import Magnet
from ...models.spins.potts import Potts
from ...models.spins.sizes import fitting_sizes
from ...run import Run

MOST_SITES, MOST_BONDS = 250_000, 4_000_000
ORDERED = 0.4  # of its peak, to which χ has fallen where a lattice is well below its transition
BEYOND = 3.0  # standard deviations of the energy, past the peak of the heat capacity
NEARLY_TWO_PEAKS = 2.2  # a kurtosis


def lattices_for(model: Any) -> Iterator[Magnet | Potts]:
    """The model on ever larger ones, up to the limit. One with no transition is refused at once."""
    if isinstance(model, Ising | Potts):
        lattice = getattr(model, "lattice", None) or Lattice("square", 8)
        magnet = Magnet(lattice, plain=model.plain)
    elif isinstance(model, Magnet):
        magnet = model
    else:
        raise ValueError(
            f"model must be a Magnet, Potts or Ising, which can take any size, not {model!r:.80}. "
            "For others, give runs of several sizes to critical_point."
        )
    if magnet._hamiltonian.disorder:
        magnet.resized(1)  # which says why not
    guards.refuse_without_transition(magnet, magnet.dimension)

    def models() -> Iterator[Magnet | Potts]:
        for count, size in enumerate(fitting_sizes(magnet._crystal, magnet._to_fit)):
            cells, bonds = math.prod(size), magnet._hamiltonian.bonds
            if cells * bonds.sites <= MOST_SITES and cells * len(bonds) <= MOST_BONDS:
                resized = magnet.resized(size)
                yield Potts(resized.lattice, model.q) if isinstance(model, Potts) else resized
            elif count < 2:
                raise ValueError(
                    f"this magnet needs a lattice of {size} cells, with {cells * bonds.sites:,} "
                    f"sites and {cells * len(bonds):,} bonds, and the limits are {MOST_SITES:,} "
                    f"and {MOST_BONDS:,}. A cutoff or a smaller cell would need fewer."
                )
            else:
                return

    return models()


def ordering_range(run: Run) -> tuple[float, float]:
    """The β at which χ peaks, and one safely below the transition of any larger lattice."""
    betas = beta_scan(run._coarse, sampled_range(run)).betas[1:]
    chi = np.array([run._order.susceptibility(beta)[0] for beta in betas])
    top, peak = int(chi.argmax()), Peak.of(run)
    fallen = top + np.flatnonzero(chi[top:] < ORDERED * chi[top])
    cold = betas[fallen[0]] if len(fallen) else betas[-1]
    return float(betas[top]), float(max(cold, peak.beta + BEYOND / peak.width))


def ensemble_after(run: Run, model: Magnet | Potts) -> Ensemble:
    """For the model, from a run on a lattice that is no larger."""
    cold, sites = min(ordering_range(run)[1], 2 * run.model.scales.beta), run._order.sites
    if Peak.of(run).kurtosis > NEARLY_TWO_PEAKS:
        return Canonical((0.0, cold))
    # Walkers must be held between the phases. These ensembles are narrow, so to cover the energies
    # of that β they must go on until the gas is colder still.
    dos = replace(run._coarse, beta_range=(0.0, math.inf))
    colder = cold * min(1 + BEYOND / math.sqrt(dos.heat_capacity(cold) + 1e-9), 1.5)
    energy = dos.mean_energy(colder) * model.sites / sites
    return Microcanonical((math.inf, float(energy + model.scales.dof / (2 * colder))))
