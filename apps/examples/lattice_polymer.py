"""A polymer on the square lattice, whose monomers attract, collapses as it cools."""

import numba
import numpy as np

import ensemble_annealing as ea


@numba.njit
def contact_energy(turns: np.ndarray) -> float:
    """−1 for each pair of neighbours that are not bonded; +inf if the chain meets itself."""
    sites = np.arange(len(turns) + 2) + 0j  # complex numbers; the first bond points east
    energy = 0.0
    for i in range(2, len(sites)):
        bond = sites[i - 1] - sites[i - 2]
        sites[i] = sites[i - 1] + (bond * 1j * turns[i - 2] if turns[i - 2] else bond)
        for j in range(i - 1):
            distance = abs((sites[i] - sites[j]).real) + abs((sites[i] - sites[j]).imag)
            if distance == 0:
                return np.inf
            energy -= distance == 1
    return energy


class Polymer(ea.Model):
    """A state lists the turn at each inner monomer: −1 for right, 0 for straight, 1 for left."""

    scales = ea.Scales(beta=2.0, gap=1.0)  # where to stop cooling; energies are whole numbers

    def __init__(self, monomers: int) -> None:
        self.monomers = monomers
        self.log_volume = (monomers - 2) * np.log(3)  # so that g counts conformations

    def random_state(self, rng: np.random.Generator) -> np.ndarray:
        return rng.integers(-1, 2, self.monomers - 2)

    def energy(self, state: np.ndarray) -> float:
        return contact_energy(state)

    @staticmethod
    @numba.njit
    def step(state, rng, metropolis):  # type: ignore[no-untyped-def]
        """Draw up to three successive turns afresh. The way back is just as likely."""
        new, start = state.copy(), rng.integers(0, len(state))
        for i in range(start, min(start + rng.integers(1, 4), len(state))):
            new[i] = rng.integers(-1, 2)
        if metropolis.accept(contact_energy(new) - contact_energy(state)):
            for i in range(len(state)):
                state[i] = new[i]


if __name__ == "__main__":
    run = ea.anneal(Polymer(12), seed=1)
    print(run, f"E = {run.dos.energies}", f"g = {np.exp(run.dos.log_g).round()}", sep="\n")
