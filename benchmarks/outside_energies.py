"""Reweighting of outside energies: speed and memory beside pymbar, scaling, and error bars.

We bin the energies. pymbar cannot, and runs with JAX and without it. `_data.py` says where its
example comes from. The runs at constant pressure need LAMMPS, as `lmp` (Debian's package lammps).

python benchmarks/outside_energies.py [pressure]
"""

import multiprocessing
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import _data
import ensemble_annealing as ea
from _lattices import report
from ensemble_annealing import analyze_energies


def ours(energies, betas):
    dos = ea.reweight(energies, betas)
    return dos.log_z(betas[0]) - dos.log_z(betas[-1])


def with_pymbar(energies, betas):
    from pymbar import MBAR

    # The quickest settings that we found. Its defaults take many times as long.
    solver = {"method": "adaptive", "tol": 1e-8, "options": {"min_sc_iter": 0}}
    reduced, counts = np.outer(betas, np.concatenate(energies)), [len(e) for e in energies]
    mbar = MBAR(reduced, counts, initialize="BAR", solver_protocol=(solver,))
    return float(mbar.f_k[-1] - mbar.f_k[0])


def measure(analysis, folder, jax="with"):
    """The answer, CPU seconds for the analysis, and the whole process's peak memory in MB."""
    data = ea.read_energies(folder / "potential-energies", folder / "temperatures", unit="kcal/mol")
    if analysis is with_pymbar:  # importing it is not timed
        import scipy.stats  # noqa: F401  # which would trip over a hidden JAX

        if jax == "without":
            sys.modules["jax"] = None  # so that importing it fails
        from pymbar.mbar_solvers import use_jit

        assert use_jit == (jax == "with")
        if not use_jit:
            del sys.modules["jax"]
    start = time.process_time()
    answer = analysis(data.energies, data.betas)
    seconds = time.process_time() - start
    return answer, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def in_a_fresh_process(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def beside_pymbar(folder):
    answer, seconds, memory = in_a_fresh_process(ours, folder)
    print(f"ln Z(273 K) − ln Z(600 K) = {answer:.5f} in {seconds:.2f} s")
    report("peak memory", f"{memory:.0f} MB", "under 500 MB", memory < 500)
    for jax in ("with", "without"):
        theirs, their_seconds, their_memory = in_a_fresh_process(with_pymbar, folder, jax)
        print(f"pymbar {jax} JAX: {theirs:.5f} in {their_seconds:.1f} s and {their_memory:.0f} MB")
        report("difference", f"{abs(answer - theirs):.1e}", "0.001", abs(answer - theirs) < 1e-3)
        ratio = their_seconds / seconds
        report("times as fast as pymbar", f"{ratio:.0f}", "30", ratio >= 30)


def scaling():
    """On 40 temperatures of an oscillator, where no two energies are equal."""
    betas, rng, seconds = np.geomspace(0.8, 1.8, 40), np.random.default_rng(1), []
    for count in (10_000, 100_000):
        energies, times = [rng.gamma(1500, 1 / beta, count) for beta in betas], []
        for _ in range(3):
            start = time.process_time()
            ea.reweight(energies, betas)
            times.append(time.process_time() - start)
        seconds.append(min(times))
    ratio = seconds[1] / seconds[0]
    figure = f"{ratio:.1f} times the time, {seconds[0]:.2f} s to {seconds[1]:.2f} s"
    report("ten times the samples", figure, "12", ratio <= 12)


def replica_exchange(betas, repeats, length, memory, swaps, rng, dim=20):
    """(repeats, betas, length) energies of an oscillator whose coordinates relax slowly."""
    spread = 1 / np.sqrt(betas)[:, None]
    x = spread * rng.normal(size=(repeats, len(betas), dim))
    energies = np.empty((repeats, len(betas), length))
    for step in range(length):
        x = memory * x + np.sqrt(1 - memory**2) * spread * rng.normal(size=x.shape)
        energies[..., step] = energy = (x**2).sum(axis=-1) / 2
        for k in range(step % 2, len(betas) - 1, 2) if swaps else ():
            gain = (betas[k] - betas[k + 1]) * (energy[:, k] - energy[:, k + 1])
            swapped = -rng.exponential(size=repeats) < gain
            x[swapped, k : k + 2] = x[swapped, k : k + 2][:, ::-1]
    return energies


def error_bars(repeats=200):
    """A case passes if its errors are about right, or if nearly every repeat warns."""
    betas, rng = np.geomspace(1, 4, 8), np.random.default_rng(2)
    for memory, swaps in [(0.0, False), (0.95, False), (0.95, True), (0.99, True)]:
        scores, warned = [], 0
        for energies in replica_exchange(betas, repeats, 4000, memory, swaps, rng):
            result = analyze_energies(energies, betas)
            dos, warned = result.dos, warned + bool(result.warnings)
            log_z = (dos.log_z(4) + 10 * np.log(4)) / dos.log_z_error(4)
            scores.append([log_z, (dos.heat_capacity(2) - 10) / dos.heat_capacity_error(2)])
        ratios = np.sqrt(np.mean(np.square(scores), axis=0))
        report(
            f"true over stated error, memory {memory}, {'with' if swaps else 'no'} exchanges",
            f"ln Z {ratios[0]:.2f}, heat capacity {ratios[1]:.2f}; {warned} of {repeats} warn",
            "0.75 to 1.3, or warnings",
            ((ratios > 0.75) & (ratios < 1.3)).all() or warned >= 0.9 * repeats,
        )


LIQUID = """units lj
lattice fcc 0.8
region box block 0 3 0 3 0 3
create_box 1 box
create_atoms 1 box
mass 1 1.0
pair_style lj/cut 2.5
pair_coeff 1 1 1.0 1.0
pair_modify shift yes
neigh_modify delay 0
velocity all create 1.5 1
thermo_style custom step pe {size}
"""
AT_ONE_TEMPERATURE = """{fixes}
thermo 0
run 5000 post no
reset_timestep 0
thermo {every}
fix raw all print {every} "$(pe) $(vol)" file raw-{T} screen no
run {steps} post no
unfix raw
"""
BAROSTATS = {  # the fixes, and the column from which the reader gets the volume
    "fix npt": ("fix 1 all npt temp {T} {T} 0.5 iso 3 3 5", "vol"),
    "fix nph with Langevin": (
        "fix 1 all nph iso 3 3 2\nfix 2 all langevin {T} {T} 0.5 7 zero yes",
        "density",
    ),
}


def run_lammps(folder, barostat, temperatures, steps, every):
    """108 Lennard-Jones atoms at p = 3. Returns each temperature's U + pV, from files apart."""
    fixes, size = BAROSTATS[barostat]
    script = LIQUID.format(size=size) + "".join(
        AT_ONE_TEMPERATURE.format(fixes=fixes.format(T=T), T=T, steps=steps, every=every)
        for T in temperatures
    )
    subprocess.run(["lmp", "-screen", "none"], input=script.encode(), cwd=folder, check=True)
    return [np.loadtxt(folder / f"raw-{T}") @ [108, 3] for T in temperatures]


def constant_pressure(temperatures=(1.4, 1.45, 1.5, 1.55, 1.6)):
    """Beside the slope of the mean of U + pV, which does not rest on its fluctuations."""
    if not shutil.which("lmp"):
        print("skipped: the runs at constant pressure need LAMMPS, as `lmp`", flush=True)
        return
    for barostat in BAROSTATS:
        with tempfile.TemporaryDirectory() as folder:
            raw = run_lammps(Path(folder), barostat, temperatures, steps=150_000, every=50)
            data = ea.read_energies(Path(folder) / "log.lammps")
        miss = max(
            abs(a[-1000:] - b[-1000:]).max() for a, b in zip(data.energies, raw, strict=True)
        )
        report(f"{barostat}: U + pV beside the raw numbers", f"{miss:.0e}", "0.001", miss < 1e-3)
        found = analyze_energies(data.energies, data.betas)
        ours, error = found.dos.heat_capacity(1 / 1.5), found.dos.heat_capacity_error(1 / 1.5)
        blocks = np.array([series[-3000:].reshape(20, -1).mean(axis=1) for series in raw])
        slopes = np.polyfit(temperatures, blocks, 1)[0]
        slope, slope_error = slopes.mean(), slopes.std(ddof=1) / np.sqrt(len(slopes))
        warnings = len(data.warnings) + len(found.warnings)
        report(
            f"{barostat}: heat capacity at T = 1.5",
            f"{ours:.0f} ± {error:.0f}, the slope {slope:.0f} ± {slope_error:.0f}; "
            f"{warnings} warnings",
            "within three errors, and no warning",
            abs(ours - slope) < 3 * np.hypot(error, slope_error) and not warnings,
        )


if __name__ == "__main__":
    if sys.argv[1:] != ["pressure"]:
        if folder := _data.folder("tempering"):
            beside_pymbar(folder)
        scaling()
        error_bars()
    constant_pressure()
