"""The paper's Ising and Potts runs on defaults: accuracy, time outside the kernels, and memory."""

import math
import resource
import time

import numpy as np

import ensemble_annealing as ea
from _lattices import error, report
from ensemble_annealing.models.spins import kernel


def ising():
    model = ea.Ising(32)

    def once(seed):
        run = ea.anneal(model, seed=seed, progress=False)
        return len(run.schedule), error(run)

    counts, errors = zip(*map(once, range(1, 6)), strict=True)
    median = np.median(errors)
    report("Ising 32, ensembles", counts, "273 ± 5", max(abs(n - 273) for n in counts) <= 5)
    report("Ising 32, median error", f"{median:.3f}", "0.05", median <= 0.05)

    in_kernels, compiled = 0.0, kernel.chains

    def timed(*arguments):
        nonlocal in_kernels
        start = time.perf_counter()
        compiled(*arguments)
        in_kernels += time.perf_counter() - start

    kernel.chains, start = timed, time.perf_counter()
    ea.anneal(ea.Ising(32), seed=1, threads=1, progress=False)
    total, kernel.chains = time.perf_counter() - start, compiled
    figure = f"{total:.2f} s over {in_kernels:.2f} s = {total / in_kernels:.2f}"
    report("Ising 32, whole run over compiled kernel", figure, "2", total <= 2 * in_kernels)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    report("Ising 32, peak memory", f"{peak:.0f} MB", "500 MB", peak < 500)


def potts(size, known_peak, ensemble=None, **settings):
    """The known peaks are from multicanonical runs."""
    start = time.perf_counter()
    run = ea.anneal(ea.Potts(size), ensemble, progress=False, **settings)
    betas = np.linspace(1.38, 1.6, 2201)
    peak, off = betas[run.dos.heat_capacity(betas).argmax()], run.dos.log_g[0] - math.log(10)
    right = abs(off) < 0.3 and abs(peak - known_peak) < 0.001 and not run.warnings
    redirected = ensemble and any("microcanonical" in message for message in run.warnings)
    figure = (
        f"ln g(E_0) off by {off:+.2f} ± {run.dos.log_g_error[0]:.2f}, peak at β = {peak:.4f}, "
        f"{len(run.warnings)} warnings, {time.perf_counter() - start:.0f} s"
    )
    target = f"0.3 and {known_peak} ± 0.001" + (", or a warning" if ensemble else "")
    report(f"Potts {size}, {run.ensemble}", figure, target, right or redirected)


ising()
for seed in (1, 2, 3):
    potts(16, 1.4145, seed=seed)
    potts(32, 1.4230, seed=seed)
potts(32, 1.4230, ea.Canonical(), divergence=0.01, seed=1)
