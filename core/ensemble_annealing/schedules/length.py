"""Thermodynamic length: distance along a path, in standard deviations, and the shortest path."""

import numpy as np
from scipy.special import exprel

from ..arrays import Floats
from ..density import DensityOfStates
from ..ensembles.ensemble import Ensemble, checked_ensemble
from .next_ensemble import point_on
from .overlap import log_distribution

# The fewest and most points, and the rounds of tightening: roughly while the path is still long,
# then finely, since the controls are interpolated along straight lines between the points.
PASSES = [(24, 48, 30), (48, 80, 80), (128, 300, 10)]


def mileposts(
    dos: DensityOfStates, ensemble: Ensemble, corners: Floats, spacing: float = 0.1
) -> tuple[Floats, Floats]:
    """Controls along straight lines between corners, and the length from the first to each.

    A stretch is halved until √(KL(p ‖ p′) + KL(p′ ‖ p)) across it is below `spacing`. For short
    stretches that is their length in the Fisher metric, and it cannot overlook a sharp transition.
    """

    def log_p(position: float) -> Floats:
        weight = ensemble.weight(point_on(corners, position))
        return log_distribution(dos.energies, dos.log_g, weight)

    positions, steps = [0.0], [0.0]
    here = log_p(0.0)
    for corner in range(1, len(corners)):
        ahead = [(corner - 1 + part / 4, log_p(corner - 1 + part / 4)) for part in (4, 3, 2, 1)]
        while ahead:
            position, there = ahead[-1]
            step = np.sqrt(max((np.exp(there) - np.exp(here)) @ (there - here), 0.0))
            middle = (positions[-1] + position) / 2
            if step > spacing and positions[-1] < middle < position:
                ahead.append((middle, log_p(middle)))
                continue
            positions.append(position)
            steps.append(step)
            here = ahead.pop()[1]
    return np.array([point_on(corners, position) for position in positions]), np.cumsum(steps)


def thermodynamic_length(dos: DensityOfStates, ensemble: Ensemble) -> float:
    """The length of an ensemble's path. Annealing along it takes about length / √(2D) steps.

    dos: a density of states, such as `run.dos`.
    """
    return float(mileposts(dos.coarse(), ensemble, smooth_corners(dos, ensemble), 0.03)[1][-1])


def smooth_corners(dos: DensityOfStates, ensemble: Ensemble) -> Floats:
    """The corners of a path on which the Fisher metric is finite."""
    corners = checked_ensemble(ensemble, dos.scales).waypoints(dos.scales, dos.energies)
    if ensemble.hard_cutoff:
        raise ValueError(f"ensemble must have a smooth weight, and {ensemble} has a hard cutoff")
    if not np.isfinite(corners).all():
        raise ValueError(f"ensemble must give {ensemble.open_control} finite values")
    dos.checked([ensemble.weight(corner).beta or 0.0 for corner in corners])
    return corners


def fisher_metric(dos: DensityOfStates, ensemble: Ensemble) -> Floats:
    """I_ab = Cov(∂_a ln q, ∂_b ln q) at one ensemble, with a and b in the order of its controls.

    dos: a density of states, such as `run.dos`.
    """
    corners = smooth_corners(dos, ensemble)
    if len(corners) != 1:
        raise ValueError(f"ensemble must fix every control to a single number, not {ensemble}")
    point = corners[0]
    p = dos.distribution(ensemble.weight(point))
    nudges = 1e-7 * np.where(point == 0, 1.0, np.abs(point))
    log_q = ensemble.weight(point)(dos.energies)
    nudged = np.array([ensemble.weight(point + step)(dos.energies) for step in np.diag(nudges)])
    scores = (nudged - log_q) / nudges[:, None]
    return np.atleast_2d(np.cov(scores, aweights=p, ddof=0))


def geodesic(dos: DensityOfStates, ensemble: Ensemble) -> Ensemble:
    """The path of least thermodynamic length between the ends of this one, for `anneal` to follow.

    The controls given as (start, end) pairs are free to bend, as in Fermi(beta=(0.1, 1),
    cutoff=(0, -100)). The search starts from the path given and never returns a longer one.

    dos: a density of states, such as `run.dos`.
    ensemble: the path.
    """
    corners = smooth_corners(dos, ensemble)
    free = [axis for axis, name in enumerate(ensemble.names) if len(ensemble.values(name)) > 1]
    if len(free) < 2:
        return ensemble  # one control leaves no choice of way
    dos = dos.coarse(500)
    chain, points = _Chain(dos, ensemble, free), corners
    for fewest, most, rounds in PASSES:
        controls, lengths = mileposts(dos, ensemble, points)
        count = int(np.clip(2 * lengths[-1], fewest, most))
        marks = np.linspace(0, lengths[-1], count)
        points = np.column_stack([np.interp(marks, lengths, column) for column in controls.T])
        points[[0, -1]] = corners[[0, -1]]
        points = chain.tightened(points, rounds)
    return min(ensemble, ensemble.through(points), key=lambda path: thermodynamic_length(dos, path))


class _Chain:
    """Points joined by springs of energy KL(p ‖ p′) + KL(p′ ‖ p), which pull them onto a geodesic.

    That energy is a sum of squares over levels and links, so Gauss–Newton steps minimise it.
    """

    def __init__(self, dos: DensityOfStates, ensemble: Ensemble, free: list[int]) -> None:
        self.dos, self.ensemble, self.free = dos, ensemble, free

    def tightened(self, points: Floats, rounds: int) -> Floats:
        action, damping = self._action(points), 1e-3
        for _ in range(rounds):
            curvature, gradient = self._normal_equations(points)
            # Where a control has no effect, its usual stiffness keeps the point from flying off.
            stiffness = np.diag(curvature).reshape(-1, len(self.free))
            diagonal = np.diag((stiffness + np.median(stiffness, axis=0) + 1e-300).ravel())
            while damping < 1e8:
                step = np.linalg.solve(curvature + damping * diagonal, -gradient)
                trial = points.copy()
                trial[1:-1, self.free] += step.reshape(-1, len(self.free))
                if (lower := self._action(trial)) < action:
                    break
                damping *= 5
            else:
                break
            gain, points, action, damping = action - lower, trial, lower, max(damping / 10, 1e-12)
            if gain < 1e-5 * action and damping < 1e-5:
                break
        return points

    def _action(self, points: Floats) -> float:
        try:
            self.ensemble.through(points)
        except ValueError:
            return np.inf  # outside the family, as with a negative β
        log_p = self._log_p(points)
        return float((_stretch(log_p[:-1], log_p[1:]) ** 2).sum())

    def _normal_equations(self, points: Floats) -> tuple[Floats, Floats]:
        """JᵀJ and Jᵀr for the inner points. A link depends on its own two ends alone."""
        log_p = self._log_p(points)
        residual = _stretch(log_p[:-1], log_p[1:])
        by_start, by_end = [], []
        for axis in self.free:
            nudge = 1e-7 * (np.abs(points[:, axis]).max() or 1.0)
            nudged = self._log_p(points + nudge * np.eye(points.shape[1])[axis])
            by_start.append((_stretch(nudged[:-1], log_p[1:]) - residual) / nudge)
            by_end.append((_stretch(log_p[:-1], nudged[1:]) - residual) / nudge)
        width = len(self.free)
        curvature = np.zeros((width * len(points), width * len(points)))
        gradient = np.zeros(width * len(points))
        for link, slopes in enumerate(np.stack(by_start + by_end, axis=1)):
            ends = slice(width * link, width * (link + 2))
            curvature[ends, ends] += slopes @ slopes.T
            gradient[ends] += slopes @ residual[link]
        return curvature[width:-width, width:-width], gradient[width:-width]

    def _log_p(self, points: Floats) -> Floats:
        weights = map(self.ensemble.weight, points)
        return np.array([log_distribution(self.dos.energies, self.dos.log_g, w) for w in weights])


def _stretch(log_p: Floats, log_q: Floats) -> Floats:
    """A smooth, signed √((q − p)(ln q − ln p)) at each level."""
    change = log_q - log_p
    return change * np.sqrt(np.exp(np.maximum(log_p, log_q)) * exprel(-np.abs(change)))
