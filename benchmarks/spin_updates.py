"""Spin updates a second on one thread, near β_c, beside the peers and the plain twin.

Our kernels record the energy after every sweep. An update is one visit to one site. Each figure
is the best CPU time of several rounds, in which the rivals take turns.
"""

import os

os.environ["RAYON_NUM_THREADS"] = "1"  # peapods reads it on import

import time
from collections.abc import Callable

import dimod
import numpy as np
import peapods
from dwave.samplers import SimulatedAnnealingSampler

from ensemble_annealing.ensembles.canonical import Canonical
from ensemble_annealing.models.kernel import TuningInput, Walkers, draw_seeds
from ensemble_annealing.models.spins.ising import Ising
from ensemble_annealing.models.spins.potts import Potts

# Makes about this many updates, and returns how many it made and the seconds that they took.
Runner = Callable[[float], tuple[int, float]]
ROUNDS = 5


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def ours(model: Ising | Potts, count: int = 10) -> Runner:
    rng, kernel = np.random.default_rng(1), model.kernel()
    states = model.random_states(count, rng)
    walkers = Walkers(states, model.energies(states))
    tunings = [kernel.tune(TuningInput(Canonical().weight([model.critical_beta]), walkers))] * count

    def run(updates: float) -> tuple[int, float]:
        sweeps, seeds = int(updates / count / model.sites), draw_seeds(rng, count)
        spent = seconds(lambda: kernel.advance(walkers, tunings, seeds, sweeps, 1))
        return sweeps * count * model.sites, spent

    return run


def with_peapods(model: Ising) -> Runner:
    peer = peapods.Ising(model.shape, temperatures=np.array([1 / model.critical_beta]))

    def run(updates: float) -> tuple[int, float]:
        sweeps = int(updates / model.sites)
        return sweeps * model.sites, seconds(lambda: peer.sample(sweeps, warmup_ratio=0))

    return run


def with_dwave(model: Ising) -> Runner:
    sites = np.arange(model.sites).reshape(model.shape)
    ends = np.concatenate([np.roll(sites, 1, axis).ravel() for axis in (0, 1)])
    bonds = (np.tile(sites.ravel(), 2), ends, -np.ones(len(ends)))
    problem = dimod.BQM.from_numpy_vectors(np.zeros(model.sites), bonds, 0, "SPIN")

    def sample(sweeps: int) -> None:
        schedule = np.full(sweeps, model.critical_beta)
        SimulatedAnnealingSampler().sample(
            problem, beta_schedule=schedule, beta_schedule_type="custom", seed=1
        )

    def run(updates: float) -> tuple[int, float]:
        sweeps = int(updates / model.sites)
        setting_up = seconds(lambda: sample(1))  # not held against it
        return sweeps * model.sites, seconds(lambda: sample(1 + sweeps)) - setting_up

    return run


def compare(model: Ising | Potts, rivals: dict[str, Runner], target: float) -> None:
    runners = {"tuned": (ours(model), 3e8)} | {name: (run, 2e7) for name, run in rivals.items()}
    best = dict.fromkeys(runners, 0.0)
    for _ in range(ROUNDS):
        for name, (run, updates) in runners.items():
            made, spent = run(updates)
            best[name] = max(best[name], made / spent)
    ratio = best["tuned"] / max(best[name] for name in rivals)
    print(model)
    for name, rate in best.items():
        print(f"  {name:15} {rate / 1e6:8,.0f} million updates a second, {1e9 / rate:6.2f} ns each")
    print(f"  {ratio:.0f} times the fastest rival; the target is at least {target}")


def main() -> None:
    for model in (Ising(32), Ising(256)):
        compare(model, {"peapods": with_peapods(model), "dwave-samplers": with_dwave(model)}, 50)
    compare(Potts(32), {"plain twin": ours(Potts(32, plain=True))}, 8)


if __name__ == "__main__":
    main()
