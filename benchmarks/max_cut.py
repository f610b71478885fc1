"""Four max-cut instances with known optima, on defaults and beside dwave-samplers' annealer.

The time to the optimum is the CPU time of all tries, on one thread, divided by the number that
found it. A try of ours is a whole run; "first seen" ends it at the ensemble that finds the optimum.
dwave-samplers gets the best of several lengths of schedule.
"""

import sys
import time
from pathlib import Path

from dwave.samplers import SimulatedAnnealingSampler

import ensemble_annealing as ea
from _lattices import report

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "maxcut"
CUTS = {"t2g10": 6049461, "t2g15": 15051133, "t3g5": 10933215, "t3g7": 28302918}
SEEDS = range(10)
SPIN_UPDATES = 4e8  # for each of dwave-samplers' schedules


def ours(model, lowest):
    """Successes, and seconds for each: of whole runs, and up to the first sight of the optimum."""
    found, whole, until_seen = 0, 0.0, 0.0
    for seed in SEEDS:
        start, seen = time.process_time(), None
        annealer = ea.Annealer(model, seed=seed, threads=1)
        for event in annealer:
            if seen is None and event.best_energy == lowest:
                seen = time.process_time() - start
        found += annealer.result().best_energy == lowest
        whole += (seconds := time.process_time() - start)
        until_seen += seen or seconds
    return found, whole / max(found, 1), until_seen / max(found, 1)


def dwave(model, lowest):
    """The least seconds for each success, with the sweeps and the successes behind it."""
    couplings, results = dict(model.couplings.todok().items()), []
    for sweeps in (300, 3000, 30_000):
        reads = int(SPIN_UPDATES / sweeps / model.sites)
        start = time.process_time()
        samples = SimulatedAnnealingSampler().sample_ising(
            {}, couplings, num_reads=reads, num_sweeps=sweeps, seed=1
        )
        seconds, found = time.process_time() - start, int((samples.record.energy == lowest).sum())
        results.append((seconds / found if found else float("inf"), sweeps, found))
    return min(results)


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit("skipped: the reference data is not beside this checkout")
    ea.anneal(ea.SpinGlass([[0, 1], [1, 0]]), progress=False)  # compiles the kernel
    for name, cut in CUTS.items():
        model = ea.SpinGlass.from_file(DATA / f"{name}_5555.txt")
        lowest = model.couplings.sum() - 2 * cut
        found, whole, until_seen = ours(model, lowest)
        report(f"{name}, optimum found", f"{found} of {len(SEEDS)} seeds", "9", found >= 9)
        theirs, sweeps, successes = dwave(model, lowest)
        print(
            f"     time to it: {whole:.2f} s, first seen {until_seen:.2f} s; dwave-samplers "
            f"{theirs:.3f} s ({successes} successes at {sweeps:,} sweeps)",
            flush=True,
        )
