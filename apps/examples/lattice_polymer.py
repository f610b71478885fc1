"""A polymer on the square lattice, whose monomers attract, collapses as it cools."""

import numpy as np

import ensemble_annealing as ea

STEPS = np.array([1, 1j, -1, -1j])  # positions are complex numbers


class Polymer(ea.Model):
    """A state lists the turn at each inner monomer: −1 for right, 0 for straight, 1 for left."""

    scales = ea.Scales(beta=2.0, gap=1.0)  # where to stop cooling; energies are whole numbers

    def __init__(self, monomers: int) -> None:
        self.monomers = monomers
        self.log_volume = (monomers - 2) * np.log(3)  # so that g counts conformations

    def random_state(self, rng: np.random.Generator) -> np.ndarray:
        return rng.integers(-1, 2, self.monomers - 2)

    def energy(self, state: np.ndarray) -> float:
        """−1 for each pair of neighbours that are not bonded; +inf if the chain meets itself."""
        sites = {-1, 0, *STEPS[state.cumsum() % 4].cumsum().tolist()}
        if len(sites) < self.monomers:
            return np.inf
        pairs = sum((site + 1 in sites) + (site + 1j in sites) for site in sites)
        return self.monomers - 1 - pairs

    def propose(self, state: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw up to three successive turns afresh. The way back is just as likely."""
        start = rng.integers(len(state))
        turns = state[start : start + rng.integers(1, 4)]
        turns[:] = rng.integers(-1, 2, len(turns))
        return state


if __name__ == "__main__":
    run = ea.anneal(Polymer(12), seed=1)
    print(run, f"E = {run.dos.energies}", f"g = {np.exp(run.dos.log_g).round()}", sep="\n")
