"""Lennard-Jones atoms in a sphere condense, and then freeze: thirteen into an icosahedron."""

import numba
import numpy as np

import ensemble_annealing as ea

ATOMS, RADIUS = 13, 2.0  # in units of σ; energies are in units of ε


@numba.njit(fastmath=True, error_model="numpy")
def felt(atoms: np.ndarray, i: int, x: float, y: float, z: float) -> float:
    """The energy that atom i would have at (x, y, z)."""
    energy = 0.0
    for j in range(len(atoms)):
        square = (x - atoms[j, 0]) ** 2 + (y - atoms[j, 1]) ** 2 + (z - atoms[j, 2]) ** 2
        sixth = 0.0 if j == i else 1 / (square * square * square)
        energy += 4 * sixth * (sixth - 1)
    return energy


class Cluster(ea.Model):
    """A state has a row for each atom. Z is relative to an ideal gas in the same sphere."""

    scales = ea.Scales(beta=200.0, dof=3 * ATOMS)
    effort = ea.Effort(
        sweeps=1200, most_sweeps=50_000, records=12_000, walkers=16, divergence=0.1, checking=0.1
    )

    def random_state(self, rng: np.random.Generator) -> np.ndarray:
        directions = rng.normal(size=(ATOMS, 3))
        radii = RADIUS * rng.random((ATOMS, 1)) ** (1 / 3)
        return radii * directions / np.linalg.norm(directions, axis=1, keepdims=True)

    def energy(self, atoms: np.ndarray) -> float:
        return sum(felt(atoms, i, *atoms[i]) for i in range(ATOMS)) / 2

    @staticmethod
    @numba.njit
    def step(atoms, rng, metropolis):  # type: ignore[no-untyped-def]
        """Shift one atom. Short and long shifts are mixed, to suit any temperature."""
        i, reach = rng.integers(0, ATOMS), (0.03, 0.12, 0.2, 0.3, 1.0)[rng.integers(0, 5)]
        x = atoms[i, 0] + rng.uniform(-reach, reach)
        y = atoms[i, 1] + rng.uniform(-reach, reach)
        z = atoms[i, 2] + rng.uniform(-reach, reach)
        if x * x + y * y + z * z < RADIUS**2:
            change = felt(atoms, i, x, y, z) - felt(atoms, i, atoms[i, 0], atoms[i, 1], atoms[i, 2])
            if metropolis.accept(change):
                atoms[i, 0], atoms[i, 1], atoms[i, 2] = x, y, z


if __name__ == "__main__":
    run = ea.anneal(Cluster(), seed=1)
    print(run, f"ln Z(10) = {run.dos.log_z(10):.2f} ± {run.dos.log_z_error(10):.2f}", sep="\n")
