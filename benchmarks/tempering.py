"""Round trips on our ladder against classic ones, and step annealing against nested sampling."""

import time

import ensemble_annealing as ea
from _lattices import error, report


def round_trips():
    model, ends = ea.Ising(32), (0.1, 1.0)
    start = ea.anneal(model, seed=1, progress=False)
    ours = ea.ladder(start.dos, ends, swap_rate=0.48)
    ladders = {
        "ours": ours,
        "geometric": ea.geometric_schedule(ends, len(ours)),
        "linear": ea.linear_schedule(ends, len(ours)),
    }
    trips = {
        name: ea.parallel_tempering(
            model, betas, start=start, exchanges=50_000, sweeps=10, seed=1, progress=False
        ).round_trips
        for name, betas in ladders.items()
    }
    what = f"round trips of {len(ours)} replicas in 500,000 sweeps each"
    report(what, trips, "ours the most", trips["ours"] > max(trips["geometric"], trips["linear"]))


def timed(method, *arguments, **settings):
    start = time.process_time()
    run = method(*arguments, walkers=10, seed=1, threads=1, progress=False, **settings)
    return run, time.process_time() - start


def against_nested_sampling(sweeps):
    """Annealing moves all ten walkers at each step, and nested sampling only one."""
    model = ea.Ising(16)
    annealed, annealing = timed(ea.anneal, model, ea.Step(), divergence=0.1, sweeps=sweeps)
    for name, each in [("in all", 10 * sweeps), ("for each walker moved", sweeps)]:
        nested, nesting = timed(ea.nested_sampling, model, sweeps=each)
        figure = (
            f"{annealing:.1f} s over {nesting:.1f} s = {annealing / nesting:.1f}; "
            f"{len(annealed.schedule)} and {len(nested.schedule)} steps, "
            f"errors {error(annealed):.2f} and {error(nested):.2f}"
        )
        what = f"step annealing with {sweeps} sweeps over nested sampling, equal sweeps {name}"
        report(what, figure, "5", annealing <= 5 * nesting)


round_trips()
ea.anneal(ea.Ising(4), ea.Step(), sweeps=10, progress=False)  # compiles
against_nested_sampling(20)
against_nested_sampling(100)
