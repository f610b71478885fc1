"""The checks behind `Run.warnings`. None of them knows an exact answer."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..arrays import Floats
from ..density import DensityOfStates
from ..ensembles.ensemble import Ensemble
from ..trust import (
    AnnealingWarning,
    Doubt,
    EquilibrationWarning,
    MissedWeightWarning,
    OverlapWarning,
    TwoPhasesWarning,
    UnfinishedWarning,
)
from .estimate import Estimate
from .phases import has_two_phases

FEWEST_RELAXATION_TIMES = 4  # for each walker, below which the error bars stop holding
MOST_DRIFT = 5.0  # standard errors
FEWEST_ANCESTORS = 1.8
FEWEST_SHARED_SAMPLES = 10

_ENDINGS = {
    "interrupted": "was interrupted",
    "stopped": "was stopped",
    "unfinished": "has not finished and stands",
    "failed": "failed",
    "budget": "used up its budget",
    "stuck": "found no lower energy to move on to and ended",
    "limit": "reached the limit on the number of ensembles and ended",
}
_REMEDIES = {
    "stuck": "Try more walkers or sweeps, or an end that the system can reach.",
    "limit": "Try a larger divergence.",
    "budget": "Give it a larger one: refine(run, …) goes on from here.",
}


def early_end(stop_reason: str, place: str) -> Doubt | None:
    if stop_reason == "finished":
        return None
    remedy = _REMEDIES.get(stop_reason, "Let it run to its end for the whole result.")
    return UnfinishedWarning.doubt(
        f"The run {_ENDINGS[stop_reason]} {place}. That is early, so what it would have sampled "
        "later is missing.",
        remedy,
    )


def more_tempering(kind: type[AnnealingWarning], finding: str, error: float = 0.1) -> Doubt:
    tolerance = float(f"{error:.1g}") or 0.01
    remedy = (
        f"refine(run, tolerance={tolerance:g}) goes on until the error is that small, and holds."
    )
    return kind.doubt(finding, remedy, tolerance=tolerance)


def contradicted_scales(dos: DensityOfStates, lowest: float) -> Iterator[Doubt]:
    """A run stops and judges its reach by the model's `scales`, so those must be true."""
    scales, steps = dos.scales, np.diff(dos.energies)
    if scales.ground_energy is not None and lowest <= scales.ground_energy - scales.resolution:
        yield MissedWeightWarning.doubt(
            f"The model states a ground energy of {scales.ground_energy:g}, but the run found "
            f"{lowest:g}. It may have stopped too early, and miss much of the weight.",
            "Correct ground_energy in the model's scales, or leave it out.",
        )
    if len(close := steps[(steps > 1e-6 * scales.gap) & (steps < 0.99 * scales.gap)]):
        yield MissedWeightWarning.doubt(
            f"The model states a gap of {scales.gap:g} between its levels, but the run found two "
            f"only {close.min():g} apart. It may have taken a higher level for the ground state.",
            "Correct gap in the model's scales, or leave it out.",
        )


def lost_precision(dos: DensityOfStates, beta: float) -> Iterator[Doubt]:
    energy = dos.energies[0 if beta > 0 else -1]
    if not dos.scales.gap and (step := abs(np.spacing(energy))) * abs(beta) > 0.01:
        yield MissedWeightWarning.doubt(
            f"Energies near {energy:.3g} have lost their precision: floating point resolves them "
            f"only to {step:.2g}, which may matter more than the stated error.",
            "Take the constant out of the function, and add it to ln Z afterwards.",
        )


def overlap_poorly(p: Floats, q: Floats, effective: float, least: float = 0.0) -> bool:
    """Whether two distributions, with so many independent samples each, share too few of them."""
    shared = 2 * (p * q / np.maximum(p + q, 1e-300)).sum()
    return bool(shared < least or (shared < 0.2 and shared * effective < FEWEST_SHARED_SAMPLES))


class Diagnosis:
    """Each check gives one sentence or two on the place, the cause and what to try, or None."""

    def __init__(self, estimate: Estimate, ensemble: Ensemble, sweeps: int | None) -> None:
        """`sweeps` is the number that the user fixed, if any."""
        self.sweeps = sweeps
        self.model, self.ensemble, self.stages = estimate.model, ensemble, estimate.samples.stages
        self.histograms, self.solution = estimate.histograms, estimate.by_histograms
        self.multipliers, stages = estimate.samples.multipliers, self.stages
        self.effective = np.array([stage.effective_samples for stage in stages])
        times = np.array([stage.relaxation_times for stage in stages])
        self.slowness = 1 / np.maximum(times, 1.0)  # the share of a chain that one sample takes
        # The share of each ensemble that lies outside the energies which its walkers visited.
        spans = enumerate(self.histograms.spans)
        self.missed = np.array([1 - self._p(k, span).sum() for k, span in spans])

    def warnings(self, stop_reason: str) -> list[Doubt]:
        found = [
            early_end(stop_reason, self._place([len(self.stages) - 1])),
            self.two_phases(),
            self.lag() or self.drift() or self.missed_energies(),
            self.poor_overlap(),
            self.collapse(),
            self.no_convergence(),
        ]
        return [message for message in found if message]

    def lag(self) -> Doubt | None:
        lagging = np.flatnonzero(uniform_filter1d(self.slowness, 3) > 1 / FEWEST_RELAXATION_TIMES)
        if not len(lagging):
            return None
        worst = self.stages[lagging[self.slowness[lagging].argmax()]]
        return self._more_sweeps(
            f"The walkers lag behind the ensemble {self._place(lagging)}: {worst.budget.sweeps:,} "
            "sweeps are too few to forget where they started, so ln g may be off by more than its "
            "error.",
        )

    def drift(self) -> Doubt | None:
        """Energies that still fall while they are recorded, summed over stretches of any length."""
        totals = np.cumsum([0.0] + [stage.drift for stage in self.stages])
        for width in (4**power for power in range(1, 9)):
            scores = np.abs(totals[width:] - totals[:-width]) / np.sqrt(width)
            if scores.max(initial=0) > MOST_DRIFT:
                first = int(scores.argmax())
                place = self._place([first, first + width - 1])
                return self._more_sweeps(
                    f"The walkers lag behind the ensemble {place}: their energy still drifts "
                    "while it is recorded, which biases ln g.",
                )
        return None

    def missed_energies(self) -> Doubt | None:
        missing = np.flatnonzero(self._misses())
        if not len(missing):
            return None
        return self._more_sweeps(
            f"The walkers supercool or are trapped {self._place(missing)}: they never visit "
            "energies that, by the other ensembles, hold much of the weight there.",
        )

    def two_phases(self) -> Doubt | None:
        """Two peaks in an ensemble whose walkers do not go back and forth between them."""
        if self.ensemble.names[0] == "cutoff":
            return None  # nested contours hold no barrier in the energy
        # Many walkers together can cross often enough, though each crosses only a few times.
        rare = self.slowness > np.where(self.effective < 400, 1 / 20, 1 / FEWEST_RELAXATION_TIMES)
        shaped = self.histograms.sizes >= 100  # gaps between fewer samples look like valleys
        suspects = np.flatnonzero((rare | self._misses()) & shaped)
        suspects = suspects[np.argsort(-self.slowness[suspects] - self.missed[suspects])][:100]
        energies, gap = self.histograms.energies, self.model.scales.gap
        split = [
            k
            for k in sorted(suspects.tolist())
            if has_two_phases(energies, self._p(k), gap, self.stages[k].weight.beta)
        ]
        if not split:
            return None
        remedy = (
            "Try the step ensemble, Step(), or a smaller dof."
            if self.ensemble.hard_cutoff
            else "The microcanonical ensemble, Microcanonical(), or the step ensemble, Step(), can "
            "hold walkers between the phases."
        )
        return TwoPhasesWarning.doubt(
            f"Two phases coexist {self._place(split)} and the walkers rarely cross between them, "
            "as at a first-order transition, so their relative weight may be far off.",
            remedy,
            ensemble="Step" if self.ensemble.hard_cutoff else "Microcanonical",
        )

    def poor_overlap(self) -> Doubt | None:
        poor = []
        spans = self.histograms.spans
        for k in range(1, len(self.stages)):
            both = slice(
                min(spans[k - 1].start, spans[k].start), max(spans[k - 1].stop, spans[k].stop)
            )
            effective = self.effective[k - 1 : k + 1].min()
            if overlap_poorly(self._p(k - 1, both), self._p(k, both), effective):
                poor.append(k)
        if not poor:
            return None
        return more_tempering(
            OverlapWarning,
            f"Neighbouring ensembles overlap poorly {self._place(poor)}: too few samples tie them "
            "together. A smaller divergence puts them closer.",
        )

    def collapse(self) -> Doubt | None:
        """Blocks with a common past share their multipliers, whose mean then does not shrink."""
        starts = self.histograms.first_blocks
        means = np.add.reduceat(self.multipliers, starts)
        means /= np.diff(starts, append=len(self.multipliers))[:, None]
        ancestors = (self.multipliers[starts] ** 2).mean(axis=1) / (means**2).mean(axis=1)
        several = np.array([stage.walkers > 1 for stage in self.stages])
        collapsed = np.flatnonzero((uniform_filter1d(ancestors, 3) < FEWEST_ANCESTORS) & several)
        if not len(collapsed):
            return None
        return self._more_sweeps(
            f"The walkers collapse onto one or two ancestors {self._place(collapsed)} and do not "
            "move apart again, so the errors are too small.",
        )

    def no_convergence(self) -> Doubt | None:
        if self.solution.converged:
            return None
        return more_tempering(
            OverlapWarning,
            "The reweighting of all ensembles did not converge, which happens where neighbours "
            "share almost no energies.",
        )

    def _misses(self) -> np.ndarray:
        """n independent samples leave about 2/n of a distribution outside their range."""
        return self.missed > 0.05 + 15 / self.effective

    def _p(self, k: int, levels: slice = slice(None)) -> Floats:
        log_q = self.stages[k].weight(self.histograms.energies[levels])
        return np.exp(self.solution.log_g[levels] + log_q - self.solution.log_c[k])

    def _more_sweeps(self, finding: str) -> Doubt:
        if self.sweeps is None:
            return more_tempering(EquilibrationWarning, finding)
        remedy = "Try more sweeps, or leave them unset so that the run chooses and checks itself."
        return EquilibrationWarning.doubt(finding, remedy, sweeps=None)

    def _place(self, stages: Sequence[int] | np.ndarray) -> str:
        """Such as "from β = 0.41 to 0.46", by the control that moves the most."""
        controls = np.array([stage.weight.controls for stage in self.stages])
        axis = int(np.argmax([len(np.unique(column[1:])) for column in controls.T]))
        if self.ensemble.hard_cutoff:
            axis = 0
        name = {"beta": "β", "alpha": "α"}.get(name := self.ensemble.names[axis], name)
        if stages[-1] == 0:
            return "at the reference measure"
        first, last = (f"{controls[max(k, 1), axis]:.5g}" for k in (stages[0], stages[-1]))
        return f"at {name} = {first}" if first == last else f"from {name} = {first} to {last}"
