"""Jobs with a slow function, stopped by signals at random and resumed until they are done.

Each is compared with a run that was left alone, and its calls are counted in a file. Ctrl-C,
SIGTERM and SIGKILL take turns. The function sleeps, so all jobs run side by side.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import ensemble_annealing as ea
from _lattices import report

SECONDS = 200  # that the calls of one job take together
BETWEEN_STOPS = 10, 30  # seconds
SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGKILL


def pay(calls=1):
    if ledger := os.environ.get("LEDGER"):
        with open(ledger, "ab") as file:
            file.write(bytes(calls))
        time.sleep(calls * float(os.environ["SECONDS_PER_CALL"]))


def log_likelihood(x):
    pay(len(x) if x.ndim == 2 else 1)
    return -0.5 * (x * x).sum(axis=-1)


class Proposing(ea.Model):
    log_volume = 8 * np.log(2)
    effort = ea.Effort(divergence=0.4)

    def random_state(self, rng):
        return 2 * rng.integers(0, 2, 8) - 1

    def energy(self, state):
        pay()
        return -float(state[1:] @ state[:-1])

    def propose(self, state, rng):
        state[rng.integers(8)] = 2 * rng.integers(2) - 1
        return state


class Stepping(Proposing):
    def step(self, state, rng, metropolis):
        pay()
        i = rng.integers(8)
        if metropolis.accept(2 * state[i] * (state[max(i - 1, 0) : i + 2].sum() - state[i])):
            state[i] *= -1


PRIOR = [(-10, 10)] * 5
importance = ea.Posterior(log_likelihood, PRIOR)
vectorised = ea.Posterior(log_likelihood, PRIOR, vectorised=True)
propose, step = Proposing(), Stepping()
JOBS = {  # the model's name in this file, its walkers, and other options
    "importance sampling": ("importance", None, []),
    "walkers": ("importance", 64, []),
    "two processes": ("importance", 16, ["--processes", "2"]),
    "vectorised": ("vectorised", 16, []),
    "propose": ("propose", None, []),
    "step": ("step", None, []),
}


def stopped_job(number, name, alone, folder):
    """The last run, its calls, and the phases in which it was stopped."""
    (model, walkers, options), rng = JOBS[name], np.random.default_rng(number)
    code, out, ledger = f"{__file__}:{model}", folder / str(number), folder / f"{number}.calls"
    each = SECONDS * (2 if options else 1) / alone.calls
    environment = os.environ | {"LEDGER": str(ledger), "SECONDS_PER_CALL": str(each)}
    first = ["run", code, "--seed", "1", "--out", out, *["--walkers", str(walkers)] * bool(walkers)]
    ledger.touch()
    phases = []
    while len(phases) < 100:
        again = ["resume", out, "--force", "--model", code]
        words = [*(again if (out / "run.nc").exists() else first), *options, "--quiet"]
        command = [sys.executable, "-m", "ensemble_annealing_explorer", *words]
        quiet = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
        before, job = ledger.stat().st_size, subprocess.Popen(command, env=environment, **quiet)
        while job.poll() is None and ledger.stat().st_size < before + 30:  # while it loads
            time.sleep(0.1)
        try:
            if job.wait(rng.uniform(*BETWEEN_STOPS) if phases else 2) != 0:
                raise RuntimeError(f"{name} has failed")
            break
        except subprocess.TimeoutExpired:
            job.send_signal(SIGNALS[len(phases) % 3])
            job.wait()
            phases.append(phase_of(out / "run.nc"))
    return ea.load(out / "run.nc"), ledger.stat().st_size, phases


def phase_of(path):
    try:
        return list(filter("compiling".__ne__, ea.load(path).spent))[-1]
    except ea.NotBegun:
        return "first draws"


def main():
    warnings.simplefilter("ignore")
    left_alone = {
        name: ea.anneal(globals()[model], walkers=walkers, seed=1, progress=False)
        for name, (model, walkers, _) in JOBS.items()
    }
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(len(JOBS)) as pool:
        jobs = [
            pool.submit(stopped_job, number, name, alone, Path(folder))
            for number, (name, alone) in enumerate(left_alone.items())
        ]
        for job, (name, alone) in zip(jobs, left_alone.items(), strict=True):
            run, calls, phases = job.result()
            same = np.array_equal(run.dos.log_g, alone.dos.log_g) and run.calls == alone.calls
            what = f"{name}, {len(phases)} stops in {', '.join(dict.fromkeys(phases))}"
            repeated = calls / alone.calls - 1
            figure = f"{'the same' if same else 'other'} bits, {repeated:.1%} of the calls repeated"
            report(what, figure, "the same, at most 10%", same and repeated <= 0.1)


if __name__ == "__main__":
    main()
