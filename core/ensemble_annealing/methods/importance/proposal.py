"""A mixture of Student's t distributions with a known density, fitted to weighted positions."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dtrtri

from ...arrays import Floats, effective_size
from ...models.continuous.frame import Frame
from ...models.continuous.mixture import Gaussian, fit_mixture
from ...samples.peaks import triangular

MOST_COMPONENTS = 40
# A part of each component is wider and has heavy tails, which bounds the weights of far points.
DEFENSIVE_SHARE, DEFENSIVE_FREEDOM, DEFENSIVE_WIDTH = 0.08, 3.0, 1.3
EVEN_SHARE = 0.5  # of the draws go to all components alike, so that light modes stay resolved
LEAST_SHARE = 1e-7


@dataclass(frozen=True, eq=False)
class Proposal:
    shares: Floats
    means: Floats
    spreads: Floats  # upper triangular: a point is mean + t numbers @ spread
    frame: Frame

    @classmethod
    def like_prior(cls, frame: Frame) -> "Proposal":
        dim = len(frame.flat)
        return cls(np.ones(1), frame.from_cube(np.full((1, dim), 0.5)), np.eye(dim)[None], frame)

    @property
    def dim(self) -> int:
        return self.means.shape[1]

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points in the frame, and ln of the prior's density over the proposal's."""
        defensive = rng.random(count) < DEFENSIVE_SHARE
        freedom = np.where(defensive, DEFENSIVE_FREEDOM, self._freedom)
        radii = np.sqrt(freedom / rng.chisquare(freedom)) * np.where(defensive, DEFENSIVE_WIDTH, 1)
        points = rng.standard_normal((count, self.dim)) * radii[:, None]
        parts = np.split(points, rng.multinomial(count, self._shares_drawn).cumsum()[:-1])
        for part, mean, spread in zip(parts, self.means, self.spreads, strict=True):
            part[:] = mean + part @ spread
        return points, self.log_ratios(points)

    def log_ratios(self, points: Floats) -> Floats:
        squares = self.squares(points)
        wide = _log_t(squares / DEFENSIVE_WIDTH**2, DEFENSIVE_FREEDOM, self.dim)
        wide += math.log(DEFENSIVE_SHARE) - self.dim * math.log(DEFENSIVE_WIDTH)
        usual = _log_t(squares, self._freedom, self.dim) + math.log1p(-DEFENSIVE_SHARE)
        heights = (np.log(self._shares_drawn) - self._log_volumes)[:, None]
        log_density = _log_sums(np.vstack([wide + heights, usual + heights]))
        return self.frame.log_prior(points) - log_density

    def squares(self, points: Floats) -> Floats:
        """(components, points): the square distances, each in the component's own widths."""
        scaled = (
            (points - mean) @ dtrtri(spread)[0]
            for mean, spread in zip(self.means, self.spreads, strict=True)
        )
        return np.array([np.einsum("ij,ij->i", each, each) for each in scaled])

    def claims(self, points: Floats) -> Floats:
        """(components, points): the probability that a point belongs to a component."""
        terms = _log_t(self.squares(points), self._freedom, self.dim)
        terms += (np.log(self.shares + 0.01 / len(self.shares)) - self._log_volumes)[:, None]
        return np.exp(terms - _log_sums(terms))

    def fitted(
        self,
        positions: Floats,
        energies: Floats,
        p: Floats,
        periodic: tuple[int, ...],
        rng: np.random.Generator,
    ) -> "Proposal":
        """To positions with these probabilities, by expectation and maximisation from this one."""
        claims = self.claims(self.frame.points(positions))
        fit = replace(self, frame=self.frame.cut_anew(positions, p, periodic))
        points = fit.frame.points(positions)
        fit = fit._maximised(points, claims * p)._split(points, energies, claims * p, rng)
        if len(fit.shares) == 1:
            return fit
        fit = fit._with_outliers(points, p)
        for _ in range(2):
            fit = fit._maximised(points, fit.claims(points) * p)
        fit = fit._pruned(points, p)
        return fit._maximised(points, fit.claims(points) * p)

    def including(self, added: list[tuple[float, Floats]]) -> "Proposal":
        """With a component for each cloud of positions, which takes its share of the whole."""
        shares = np.array([share for share, _ in added])
        points = [self.frame.points(cloud) for _, cloud in added]
        means = [each.mean(axis=0) for each in points]
        spreads = [triangular(each - each.mean(axis=0)) / len(each) ** 0.5 for each in points]
        shares = np.append(self.shares * max(1 - shares.sum(), 0.3), shares)
        parts = np.vstack([self.means, means]), np.vstack([self.spreads, spreads])
        return Proposal(shares / shares.sum(), *parts, self.frame)

    @property
    def _shares_drawn(self) -> Floats:
        return (1 - EVEN_SHARE) * self.shares + EVEN_SHARE / len(self.shares)

    @property
    def _freedom(self) -> float:
        """Near enough to a Gaussian that, in any dimension, few draws are wasted on one."""
        return 8.0 + self.dim

    @property
    def _log_volumes(self) -> Floats:
        return np.log(np.diagonal(self.spreads, axis1=1, axis2=2)).sum(axis=1)

    def _maximised(self, points: Floats, weights: Floats) -> "Proposal":
        """A component with few points keeps much of its shape, and one with a single point all."""
        means, spreads, dim = self.means.copy(), self.spreads.copy(), self.dim
        for k, own in enumerate(weights):
            if not own.sum() > 1e-100:
                continue
            own = own / own.sum()
            matter = own > 1e-6 * own.max()
            own, count = own[matter], 1 / (own @ own)
            scaled = (points[matter] - means[k]) @ dtrtri(spreads[k])[0]
            shift = own @ scaled
            scaled -= shift
            covariance = (scaled.T * own) @ scaled
            size = (count * np.trace(covariance) / dim + 2) / (count + 1)
            covariance = (count * covariance + (dim + 2) * size * np.eye(dim)) / (count + dim + 1)
            means[k] += shift @ spreads[k]
            spreads[k] = np.linalg.cholesky(covariance).T @ spreads[k]
        shares = weights.sum(axis=1) + 1e-100
        return Proposal(shares / shares.sum(), means, spreads, self.frame)

    def _split(
        self, points: Floats, energies: Floats, weights: Floats, rng: np.random.Generator
    ) -> "Proposal":
        """With each component replaced by the clusters among its points, if there are several."""
        parts: list[tuple[float, Floats, Floats]] = []
        for k, own in enumerate(weights):
            found = [(self.shares[k], self.means[k], self.spreads[k])]
            count = int(min(1.5 * effective_size(own), 600 + 30 * self.dim))
            if count > 4 * self.dim + 16:
                marks = (rng.random() + np.arange(count)) / count
                chosen = np.unique(np.searchsorted(own.cumsum()[:-1], marks * own.sum()))
                chosen = chosen[np.argsort(energies[chosen], kind="stable")]
                clusters = fit_mixture(points[chosen], Gaussian(self.means[k], self.spreads[k]))
                shares = self.shares[k] * clusters.shares[:-1] / clusters.shares[:-1].sum()
                if len(parts) + len(shares) + len(weights) - k - 1 <= MOST_COMPONENTS:
                    found = [*zip(shares, clusters.means[:-1], clusters.spreads[:-1], strict=True)]
            parts += found
        shares, means, spreads = map(np.array, zip(*parts, strict=True))
        return Proposal(shares, means, spreads, self.frame)

    def _with_outliers(self, points: Floats, p: Floats) -> "Proposal":
        """A light mode may have too few points for a cluster. It borrows a neighbour's shape."""
        fit, matter = self, p > 0.05 * (p @ p)
        points, p = points[matter], p[matter]
        while len(points) and len(fit.shares) < min(len(self.shares) + 6, MOST_COMPONENTS):
            far = fit.squares(points).min(axis=0) > 3 * self.dim + 20
            if len(points := points[far]):
                p = p[far]
                mean, shares = points[[p.argmax()]], np.append(fit.shares, p.max())
                spreads = np.vstack([fit.spreads, fit.spreads[fit.squares(mean).argmin(axis=0)]])
                means = np.vstack([fit.means, mean])
                fit = Proposal(shares / shares.sum(), means, spreads, fit.frame)
        return fit

    def _pruned(self, points: Floats, p: Floats) -> "Proposal":
        """Without the components that explain less than their parameters cost (Akaike)."""
        claims, kept = self.claims(points), np.arange(len(self.shares))
        parameters = (self.dim + 1) * (self.dim + 2) / 2
        while len(kept) > 1:
            shares = np.maximum(claims @ p, 1e-100)
            loss = np.log(np.maximum(1 - shares, 1e-12)) - np.log(np.maximum(1 - claims, 1e-12)) @ p
            sizes = np.array([effective_size(own * p) for own in claims])
            worth = np.where(shares < LEAST_SHARE, -np.inf, loss / shares * sizes)
            if worth.min() > parameters:
                break
            kept, claims = np.delete(kept, worth.argmin()), np.delete(claims, worth.argmin(), 0)
            claims = (claims + 1e-300) / (claims + 1e-300).sum(axis=0)
        shares = self.shares[kept] / self.shares[kept].sum()
        return Proposal(shares, self.means[kept], self.spreads[kept], self.frame)


def _log_t(squares: Floats, freedom: float, dim: int) -> Floats:
    power = (freedom + dim) / 2
    height = math.lgamma(power) - math.lgamma(freedom / 2) - dim / 2 * math.log(freedom * math.pi)
    return height - power * np.log1p(squares / freedom)


def _log_sums(terms: Floats) -> Floats:
    top = terms.max(axis=0)
    return top + np.log(np.exp(terms - top).sum(axis=0))
