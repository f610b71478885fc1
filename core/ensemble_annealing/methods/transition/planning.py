"""What the smaller sizes tell about a larger one: how cold to go, and in which ensembles."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.scans import beta_scan, sampled_range
from ...arguments import whole_number
from ...critical import guards
from ...critical.coexistence import Peak
from ...ensembles.canonical import Canonical
from ...ensembles.ensemble import Ensemble
from ...ensembles.microcanonical import Microcanonical
from ...models.spins.ising import Ising
from ...models.spins.lattice import Lattice
from ...models.spins.magnet import Magnet
from ...models.spins.potts import Potts
from ...models.spins.sizes import fitting_size
from ...run import Run

MOST_SITES, MOST_BONDS = 250_000, 4_000_000
GROWTH = 2.2  # of the number of sites, from one size to the next
ORDERED = 0.4  # of its peak, to which χ has fallen where a lattice is well below its transition
MERGED = 1.7  # times the β of that peak, where Kosterlitz–Thouless cumulants have long met
BEYOND = 3.0  # standard deviations of the energy, past the peak of the heat capacity
NEARLY_TWO_PEAKS = 2.2  # a kurtosis


class Sizes:
    """A model on ever larger lattices. One with no transition to find is refused at once."""

    def __init__(self, model: Any, max_sites: int | None) -> None:
        self.model, self.most_sites = model, MOST_SITES
        if max_sites is not None:
            self.most_sites = min(whole_number("max_sites", max_sites), MOST_SITES)
        self.magnet = magnet = _as_magnet(model)
        if magnet._hamiltonian.disorder:
            magnet.resized(1)  # which says why not
        guards.refuse_without_transition(magnet, magnet.dimension)
        self.growth = GROWTH * (0.8 if magnet._to_fit.competing else 1)  # as it is slow to sample
        second = self._size(self.growth * self._counts(self._size(0))[0])
        if not self._allowed(second):
            sites, bonds = self._counts(second)
            raise ValueError(
                f"this magnet needs a lattice of {second} cells, with {sites:,} sites and "
                f"{bonds:,} bonds, and the limits are {self.most_sites:,} and {MOST_BONDS:,}"
            )

    def after(self, sites: int, share: float = 1.0) -> Magnet | Potts | None:
        """The next larger, by this share of the usual growth. None beyond the limits."""
        if not self._allowed(size := self._size(sites * self.growth**share)):
            return None
        resized = self.magnet.resized(size)
        return Potts(resized.lattice, self.model.q) if isinstance(self.model, Potts) else resized

    def _size(self, sites: float) -> tuple[int, ...]:
        return fitting_size(self.magnet._crystal, self.magnet._to_fit, sites)

    def _counts(self, size: tuple[int, ...]) -> tuple[int, int]:
        cells, bonds = math.prod(size), self.magnet._hamiltonian.bonds
        return cells * bonds.sites, cells * len(bonds)

    def _allowed(self, size: tuple[int, ...]) -> bool:
        sites, bonds = self._counts(size)
        return sites <= self.most_sites and bonds <= MOST_BONDS


def _as_magnet(model: Any) -> Magnet:
    """For `Potts`, one with the same lattice. A subclass may change nothing that sampling uses."""
    ours = next((kind for kind in (Magnet, Potts, Ising) if isinstance(model, kind)), None)
    sampled = "energy", "energies", "random_state", "random_states", "kernel", "order_parameter"
    if not ours or any(
        getattr(type(model), n, None) is not getattr(ours, n, None) for n in sampled
    ):
        raise ValueError(
            f"model must be a Magnet, Potts or Ising as they are, which can take any size, not "
            f"{model!r:.80}. For others, give runs of several sizes to critical_point."
        )
    if isinstance(model, Magnet):
        return model
    return Magnet(getattr(model, "lattice", None) or Lattice("square", 8), plain=model.plain)


def ordering_range(run: Run) -> tuple[float, float]:
    """The β at which χ peaks, and one safely below the transition of any larger lattice."""
    betas = beta_scan(run._coarse, sampled_range(run)).betas[1:]
    chi = np.array([run._order.susceptibility(beta)[0] for beta in betas])
    top, peak = int(chi.argmax()), Peak.of(run)
    fallen = top + np.flatnonzero(chi[top:] < ORDERED * chi[top])
    cold = betas[fallen[0]] if len(fallen) else betas[-1]
    return float(betas[top]), float(max(cold, peak.beta + BEYOND / peak.width))


def ensemble_after(runs: Sequence[Run], model: Magnet | Potts) -> Ensemble:
    """For the model, from runs on ascending lattices that are no larger."""
    run, sites = runs[-1], runs[-1]._order.sites
    cold = min(ordering_range(run)[1], 2 * run.model.scales.beta)
    if isinstance(model, Magnet) and guards.kosterlitz_thouless(model, model.dimension):
        cold = max(cold, MERGED * ordering_range(runs[0])[0])
    if Peak.of(run).kurtosis > NEARLY_TWO_PEAKS:
        return Canonical((0.0, cold))
    # Walkers must be held between the phases. These ensembles are narrow, so to cover the energies
    # of that β they must go on until the gas is colder still.
    dos = replace(run._coarse, beta_range=(0.0, math.inf))
    colder = cold * min(1 + BEYOND / math.sqrt(dos.heat_capacity(cold) + 1e-9), 1.5)
    energy = dos.mean_energy(colder) * model.sites / sites
    return Microcanonical((math.inf, float(energy + model.scales.dof / (2 * colder))))
