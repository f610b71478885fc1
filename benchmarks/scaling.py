"""Threads, size, processes and start-up.  Usage: scaling.py [threads size large processes start]"""

import multiprocessing
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

import ensemble_annealing as ea
from _lattices import report


def timed(model, ensemble=None, **settings):
    start = time.perf_counter()
    run = ea.anneal(model, ensemble, seed=1, progress=False, **settings)
    return time.perf_counter() - start, run


def wall_seconds(model, ensemble, settings):
    return timed(model, ensemble, **settings)[0]


def threads():
    """Two cores that share a chip seldom make two processes twice as fast, so those set the bar."""
    cases = [
        (ea.Ising(64), None, {}),
        (ea.Magnet(ea.Lattice("cubic", 8), "heisenberg"), None, {}),
        (ea.Potts(32), None, {"divergence": 1.0}),
        (ea.GoProtein("1SHF"), ea.Canonical((0, 1)), {"divergence": 1.0, "sweeps": 20}),
    ]
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as left, ProcessPoolExecutor(1, spawn) as right:

        def rate(pools, threads, model, ensemble, settings):
            """Runs a second, from one run in each pool at the same time."""
            arguments = model, ensemble, settings | {"threads": threads}
            futures = [pool.submit(wall_seconds, *arguments) for pool in pools]
            return sum(1 / future.result() for future in futures)

        ways = [([left], 1), ([left], 2), ([left, right], 1)]
        for model, ensemble, settings in cases:
            rate([left, right], None, model, ensemble, {"divergence": 100, "sweeps": 1})  # compiles
            rates = [[rate(*way, model, ensemble, settings) for way in ways] for _ in range(3)]
            one, two, apart = np.median(rates, axis=0)
            figure = f"{two / apart:.0%}: they gain {two / one:.2f} and {apart / one:.2f}"
            report(f"{model}, two threads over two processes", figure, "90%", two >= 0.9 * apart)


def cost(family, size, settings):
    """Seconds for each update of a site or coordinate, and the process's peak memory in MB."""
    timed(family(size), divergence=1e3, sweeps=1)
    tries = (timed(family(size), threads=1, **settings) for _ in range(3))
    seconds, run = min(tries, key=lambda result: result[0])
    updates = (run.schedule.walkers * run.schedule.sweeps).sum() * run.best_state.size
    return seconds / updates, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def size():
    def apart(*arguments):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            return process.submit(cost, *arguments).result()

    base = {"walkers": 10, "divergence": 0.1, "sweeps": 200}
    for family, small, large in [(ea.Ising, 32, (80, 128)), (ea.Schwefel, 2, 20)]:
        before, _ = apart(family, small, base)
        for name, *arguments in [
            ("sites", large, base),
            ("walkers", small, base | {"walkers": 100}),
            ("ensembles", small, base | {"divergence": 0.001}),
        ]:
            after, peak = apart(family, *arguments)
            figure = f"time for an update × {after / before:.2f}, {peak:.0f} MB"
            holds = after / before <= 1.3 and peak < 1024
            report(f"{family.__name__}, ten times the {name}", figure, "1.3, 1 GB", holds)


def large():
    seconds, run = timed(ea.Ising(128))
    off, stated = run.dos.log_z(1) - run.model.exact_dos().log_z(1), run.dos.log_z_error(1)
    figure = f"{off:+.3f} ± {stated:.3f} in {seconds:.0f} s, {len(run.warnings)} warnings"
    report("Ising 128, ln Z(1)", figure, "three errors and 0.5", abs(off) < min(3 * stated, 0.5))


def slow_likelihood(x):
    """2 ms of pure Python."""
    done = time.thread_time() + 0.002
    while time.thread_time() < done:
        pass
    return -(x @ x)


def processes():
    model, seconds = ea.Posterior(slow_likelihood, [stats.uniform(-5, 10)] * 2), []
    for workers in (1, 2):
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as executor:
            timed(ea.Schwefel(), ea.Canonical(0), sweeps=1, executor=executor)  # starts the workers
            took, run = timed(model, sweeps=20, executor=executor)
        seconds.append(took)
    one, two = seconds
    figure = (
        f"{one:.1f} s over {two:.1f} s = {one / two:.2f}, {1e3 * one / run.calls:.1f} ms a call"
    )
    report("a Python likelihood, one worker over two", figure, "1.6", one / two >= 1.6)


def start():
    def best_of_five(code):
        def once():
            begun = time.perf_counter()
            subprocess.run([sys.executable, "-c", code], check=True)
            return time.perf_counter() - begun

        return min(once() for _ in range(5))

    ours = best_of_five("import ensemble_annealing as ea; next(ea.Annealer(ea.Ising(32)))")
    floor = best_of_five("import numba, scipy.optimize")
    figure = f"{ours:.2f} s over {floor:.2f} s = {ours / floor:.2f}"
    report("first event over importing numba and SciPy", figure, "2", ours <= 2 * floor)


if __name__ == "__main__":
    # `size` comes first, since a child process inherits its parent's peak of memory.
    for row in (size, threads, large, processes, start):
        if row.__name__ in sys.argv or len(sys.argv) == 1:
            row()
