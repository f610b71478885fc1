"""Four max-cut instances with known optima, on defaults and beside dwave-samplers' annealer.

The time to the optimum is the CPU time of all tries, on one thread, divided by the number that
found it. A try of ours stops at the ensemble that finds it. Each side gets the best of several
settings. `_data.py` says where the instances come from. Seeds count from 0.
"""

import itertools
import math
import time

from dwave.samplers import SimulatedAnnealingSampler

import _data
import ensemble_annealing as ea
from _lattices import report

CUTS = {"t2g10": 6049461, "t2g15": 15051133, "t3g5": 10933215, "t3g7": 28302918}
SEEDS = range(10)
SECONDS = 6  # for each setting of either side
SWEEPS = (100, 300, 1000, 3000, 30_000)
SETTINGS = [
    {"walkers": 16, "divergence": 3, "sweeps": 100},
    {"walkers": 32, "divergence": 3, "sweeps": 100},
    {"walkers": 128, "divergence": 3, "sweeps": 30},
    {"walkers": 128, "divergence": 1, "sweeps": 100},
    {"walkers": 512, "divergence": 1, "sweeps": 30},
]


def fastest(attempt, settings):
    """The least seconds for each success, with the successes and the setting behind it."""
    results = []
    for setting in settings:
        start, found = time.process_time(), 0
        for seed in itertools.count():
            found += attempt(setting, seed)
            if (seconds := time.process_time() - start) > SECONDS:
                break
        results.append((seconds / found if found else math.inf, found, setting))
    return min(results, key=lambda result: result[0])


def ours(model, lowest):
    def attempt(setting, seed):
        events = ea.Annealer(model, seed=seed, threads=1, **setting)
        return any(event.best_energy == lowest for event in events)

    return fastest(attempt, SETTINGS)


def dwave(model, lowest):
    couplings, sampler = dict(model.couplings.todok().items()), SimulatedAnnealingSampler()

    def attempt(sweeps, seed):
        """So many reads at once that the cost of a call does not count."""
        reads = math.ceil(5e7 / sweeps / model.sites)
        samples = sampler.sample_ising({}, couplings, num_reads=reads, num_sweeps=sweeps, seed=seed)
        return int((samples.record.energy == lowest).sum())

    return fastest(attempt, SWEEPS)


if __name__ == "__main__" and (folder := _data.folder("maxcut")):
    for name, cut in CUTS.items():
        model = ea.SpinGlass.from_file(folder / f"{name}_5555.txt")
        lowest = model.couplings.sum() - 2 * cut
        runs = (ea.anneal(model, seed=seed, threads=1, progress=False) for seed in SEEDS)
        found = sum(run.best_energy == lowest for run in runs)
        report(f"{name}, optimum on defaults", f"{found} of {len(SEEDS)} seeds", "9", found >= 9)
        (seconds, *how), (theirs, *their_how) = ours(model, lowest), dwave(model, lowest)
        figure = f"{theirs / seconds:.2f} times sooner than dwave-samplers"
        report(f"{name}, time to the optimum", figure, "1", seconds < theirs)
        print("     {:.3f} s; {} successes with {}".format(seconds, *how))
        print("     {:.3f} s; {} successes with {:,} sweeps".format(theirs, *their_how), flush=True)
