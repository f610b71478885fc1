"""What the checks need to know of a run's ensembles, and the warnings that they give."""

import numpy as np

from .. import checks
from ..arrays import Floats
from ..checks.advice import early_end
from ..checks.annealing import Ensembles, has_two_phases, overlap
from ..ensembles.ensemble import Ensemble
from .estimate import Estimate


def diagnose(
    estimate: Estimate, ensemble: Ensemble, stop_reason: str, fixed_sweeps: bool = False
) -> list[str | None]:
    seen = _statistics(estimate, ensemble, fixed_sweeps)
    ending = early_end(stop_reason, seen.place([len(seen.values) - 1]))
    return [ending, *checks.findings(checks.ON_ENSEMBLES, seen).values()]


def _statistics(estimate: Estimate, ensemble: Ensemble, fixed_sweeps: bool) -> Ensembles:
    stages, histograms = estimate.samples.stages, estimate.histograms
    solution, spans = estimate.by_histograms, histograms.spans

    def p(k: int, levels: slice = slice(None)) -> Floats:
        log_q = stages[k].weight(histograms.energies[levels])
        return np.exp(solution.log_g[levels] + log_q - solution.log_c[k])

    def with_previous(k: int) -> float:
        both = slice(min(spans[k - 1].start, spans[k].start), max(spans[k - 1].stop, spans[k].stop))
        return overlap(p(k - 1, both), p(k, both))

    def reach(k: int) -> slice:
        """Where it has any weight, by a few thousand probes among what may be millions."""
        step = len(histograms.energies) // 4000 + 1
        found = step * np.flatnonzero(p(k, slice(0, None, step)) > 1e-15)
        low = found.min(initial=spans[k].start) - step
        return slice(max(low, 0), found.max(initial=spans[k].stop) + step)

    def two_peaks(k: int) -> bool:
        shaped = histograms.sizes[k] >= 100  # gaps between fewer samples look like valleys
        gap, beta = estimate.model.scales.gap, stages[k].weight.beta
        levels = reach(k)
        return shaped and has_two_phases(histograms.energies[levels], p(k, levels), gap, beta)

    controls = np.array([stage.weight.controls for stage in stages])
    moves = [len(np.unique(column[1:])) for column in controls.T]
    axis = 0 if ensemble.hard_cutoff else int(np.argmax(moves))
    return Ensembles(
        control=ensemble.names[axis],
        values=controls[:, axis],
        sweeps=np.array([stage.budget.sweeps for stage in stages]),
        relaxation_times=np.array([stage.relaxation_times for stage in stages]),
        effective_samples=np.array([stage.effective_samples for stage in stages]),
        missed=np.array([1 - p(k, span).sum() for k, span in enumerate(spans)]),
        overlap=np.array([1.0, *map(with_previous, range(1, len(stages)))]),
        two_peaks=two_peaks,
        converged=solution.converged,
        fixed_sweeps=fixed_sweeps,
        hard_cutoff=ensemble.hard_cutoff,
    )
