"""The harmonic oscillator, whose schedules are known in closed form."""

import math
from typing import Any

import numpy as np

from ...arguments import whole_number
from ...arrays import States, log_sum
from ...compiled.compilation import compiled
from ...compiled.hmc import dot
from ...compiled.native import BuiltIn, vector_in
from ...density import DensityOfStates
from ...formats.dataset import Dataset
from ...scales import Scales
from ..kernel import Kernel
from ..model import Effort
from .landscape import PLAIN, Problem, Quantiles
from .model import Continuous
from .prior import MOST_DIMENSIONS
from .radial import RadialKernel

WALL, WALL_PER_DIM = 450.0, 50.0  # the highest energy: far above dim / 2, the mean at β = 1
FARTHEST = 20.0  # where the shifted mean's Gaussian is cut off, so that it has a ground state


class Oscillator(Continuous):
    """E = |x|² / 2, uniform on a ball of radius 10 √(dim + 9).

    shifted_mean: the paper's variant in one dimension, with E = −x and a standard normal
        reference measure. The ensemble at β is then that Gaussian moved to β.
    kernel: as for `Potential`, except that "auto" walks in the radius alone, by the exact g(E).
        To try the method on a kernel that knows nothing of the answer, choose "gradient_free".
    """

    def __init__(self, dim: int = 1, *, shifted_mean: bool = False, kernel: str = "auto") -> None:
        dim, self.shifted_mean = whole_number("dim", dim, 1, MOST_DIMENSIONS), bool(shifted_mean)
        if shifted_mean and dim != 1:
            raise ValueError(f"the shifted mean needs dim = 1, not {dim}")
        if shifted_mean:
            problem = Problem(1, BuiltIn(_tilt), BuiltIn(_tilt_gradient), quantiles=_unchanged())
            self.scales = Scales(beta=3.0, ground_energy=-FARTHEST)
        else:
            problem = Problem(dim, BuiltIn(_bowl), BuiltIn(_bowl_gradient))
            self.scales = Scales(dof=float(dim), ground_energy=0.0)
        super().__init__(problem, kernel)
        self._wall = WALL + WALL_PER_DIM * dim
        self.radius = math.sqrt(2 * self._wall)
        self._radial = kernel == "auto" and not shifted_mean
        self.effort = Effort(
            sweeps=1500 if kernel == "auto" else 100,
            most_sweeps=5000 + 500 * dim,
            records=12_000 if dim <= 10 else 6000,
            reference_draws=10_000,
            blocks=160,
            walkers=20,
            checking=0.1,
        )

    def __repr__(self) -> str:
        return self._describe(str(self.dim), *["shifted_mean=True"] * self.shifted_mean)

    def random_states(self, count: int, rng: np.random.Generator) -> States:
        if self.shifted_mean:
            return super().random_states(count, rng)
        directions = rng.standard_normal((count, self.dim))
        radii = self.radius * rng.random((count, 1)) ** (1 / self.dim)
        return directions * radii / np.linalg.norm(directions, axis=1, keepdims=True)

    def kernel(self) -> Kernel:
        return RadialKernel(self.dim, self._wall) if self._radial else super().kernel()

    def _stored(self) -> Dataset:
        arguments = {"dim": self.dim, "shifted_mean": self.shifted_mean, "kernel": self._kernel}
        return Dataset({"arguments": arguments})

    def exact_dos(self) -> DensityOfStates:
        """On a fine grid, good up to β = 10⁶, or up to β = 14 for the shifted mean."""
        if self.shifted_mean:
            energies = np.linspace(-FARTHEST, FARTHEST, 80_001)
            log_g, betas = -(energies**2) / 2, (-14.0, 14.0)
        else:
            # Even steps in ln E, short beside 2 / dim, over which the volume falls by a factor e.
            step, depth = min(1e-3, 0.02 / self.dim), 22 + 30 / self.dim
            log_shares = -np.arange(step / 2, depth, step)[::-1]
            energies = self._wall * np.exp(log_shares)
            log_g, betas = log_shares * self.dim / 2, (-0.01, 1e6)
        log_g -= log_sum(log_g)
        return DensityOfStates(energies, log_g, beta_range=betas, scales=self.scales)


def _unchanged() -> Quantiles:
    """The spline of a parameter that is its own standard normal coordinate."""
    line = np.array([[[-1.0, 1.0], [0.0, 1.0], [1.0, 1.0]]])
    bounds = np.array([[-np.inf, np.inf]])
    return Quantiles(line, np.zeros(1, np.int64), bounds, kinds=np.array([PLAIN]))


@compiled()
def _bowl(buffer: Any) -> float:
    x = vector_in(buffer)
    energy = dot(x, x) / 2
    return energy if energy <= WALL + WALL_PER_DIM * len(x) else np.inf


@compiled()
def _bowl_gradient(buffer: Any) -> float:
    return 0.0  # the gradient is x, which the buffer already holds


@compiled()
def _tilt(buffer: Any) -> float:
    x = vector_in(buffer)[0]
    return -x if abs(x) <= FARTHEST else np.inf


@compiled()
def _tilt_gradient(buffer: Any) -> float:
    vector_in(buffer)[0] = -1.0
    return 0.0
