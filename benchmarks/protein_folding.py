"""The Gō model's statistical checks: folding, agreement of seeds, and parallel tempering.

python benchmarks/protein_folding.py seeds tempering --protein 1SHF --threads 2 --minutes 30

fold       one annealing run with the paper's protocol
seeds      a second one, and whether the two agree
tempering  the first run against tempering on its own 48% ladder, for --minutes of wall time

Rows given together share their annealing runs, which --tolerance and --max-calls set a goal for.
"""

import argparse
import time
from functools import cache

import numpy as np

import ensemble_annealing as ea
from _lattices import report

SWAP_RATE = 0.48
SECONDS_BETWEEN_LINES = 30


class Benchmark:
    def __init__(self, options):
        self.options, self.protein = options, ea.GoProtein(options.protein)
        self.name = self.protein.name
        self.betas = np.linspace(0, self.protein.scales.beta, 121)
        self.annealed = cache(self.anneal)

    def anneal(self, seed):
        options, protein = self.options, self.protein
        settings = {
            name: getattr(options, name) for name in ("sweeps", "tolerance", "max_calls", "threads")
        }
        run = follow(
            f"annealing, seed {seed}",
            ea.Annealer(protein, seed=seed, **settings),
            lambda event: (
                f"β = {event.controls['beta']:.3f}, Q = {protein.q(event.states).mean():.2f}"
            ),
        )
        label = f"{self.name}, seed {seed}"
        hot, cold = run.average("Q", self.betas[[0, -1]])
        rise = (
            f"{hot:.2f} to {cold:.2f} at β = {self.betas[-1]:g}, in {len(run.schedule)} ensembles"
        )
        report(f"{label}: ⟨Q⟩", rise, "from under 0.2 to over 0.8", hot < 0.2 and cold > 0.8)
        rmsd = protein.rmsd(run.best_state)
        report(f"{label}: best state", f"{rmsd:.2f} Å, E = {run.best_energy:.1f}", "2 Å", rmsd < 2)
        self.describe_peak(label, run)
        log_z, error = run.dos.log_z(self.betas[-1]), run.dos.log_z_error(self.betas[-1])
        print(f"     {label}: ln Z = {log_z:.2f} ± {error:.2f}; {run.refinement}", flush=True)
        return run

    def fold(self):
        self.annealed(self.options.seed)

    def seeds(self):
        first, second = self.annealed(self.options.seed), self.annealed(self.options.seed + 1)
        self.compare("two seeds", first, second)

    def tempering(self):
        options, run = self.options, self.annealed(self.options.seed)
        betas = ea.ladder(run.dos, beta=(0, self.betas[-1]), swap_rate=SWAP_RATE)
        paper = " (the paper has 37 for 1SHF)" if self.name == "1SHF" else ""
        print(f"     {self.name}: {len(betas)} replicas{paper}", flush=True)
        settings = {
            "start": run,
            "sweeps": 1,
            "seed": options.seed + 100,
            "threads": options.threads,
        }
        exchanges = options.exchanges or self.affordable_exchanges(betas, settings)
        method = ea.Tempering(self.protein, betas, exchanges=exchanges, **settings)
        tempered = follow(f"tempering, {exchanges:,} exchanges", method, str)

        rates = tempered.swap_rates
        figure = f"{rates.mean():.3f}, from {rates.min():.2f} to {rates.max():.2f}"
        holds = abs(rates.mean() - SWAP_RATE) <= 0.05
        report(f"{self.name}: mean swap rate", figure, f"{SWAP_RATE} ± 0.05", holds)
        print(f"     {self.name}: {tempered.round_trips} round trips")
        self.describe_peak(f"{self.name}, tempering", tempered)
        self.compare("annealing and tempering", run, tempered)

    def affordable_exchanges(self, betas, settings):
        """From the pace of a short trial. A run spends a tenth as many again on its burn-in."""
        trial = ea.Tempering(self.protein, betas, exchanges=100, **settings)
        times = [time.perf_counter() for _ in trial]
        pace = (times[-1] - times[0]) / (len(times) - 1)
        return max(100, int(60 * self.options.minutes / (1.1 * pace)))

    def describe_peak(self, label, run):
        capacity = run.dos.heat_capacity(self.betas)
        peak = f"C peaks at {capacity.max():.0f}, β = {self.betas[capacity.argmax()]:.2f}"
        paper = " (the paper has β ≈ 1.3)" if self.name == "1SHF" else ""
        print(f"     {label}: {peak}{paper}", flush=True)

    def compare(self, what, first, second):
        betas, runs = self.betas[1:], (first, second)
        log_z = np.array([run.dos.log_z(betas) for run in runs])
        errors = np.array([run.dos.log_z_error(betas) for run in runs])
        scores = np.abs(log_z[0] - log_z[1]) / np.hypot(*errors)
        print(f"     {'β':>5} {'ln Z':>16} {'ln Z':>16} {'apart':>6} {'⟨Q⟩':>5} {'⟨Q⟩':>5}")
        for i in range(9, len(betas), 10):
            values = " ".join(f"{log_z[k, i]:9.2f} ± {errors[k, i]:4.2f}" for k in (0, 1))
            q = " ".join(f"{run.average('Q', betas[i]):5.2f}" for run in runs)
            print(f"     {betas[i]:5.2f} {values} {scores[i]:6.1f} {q}")
        figure = (
            f"{scores.max():.1f} stated errors apart at worst, at β = {betas[scores.argmax()]:.2f}"
        )
        report(f"{self.name}: ln Z of {what}", figure, "3", scores.max() <= 3)


def follow(label, method, describe):
    """Run a method to its end, with a line now and then."""
    start, cpu = time.perf_counter(), time.process_time()
    printed = start
    for event in method:
        if (now := time.perf_counter()) - printed > SECONDS_BETWEEN_LINES:
            print(f"     {label}: {now - start:.0f} s, {describe(event)}", flush=True)
            printed = now
    run = method.result()
    wall, cpu = time.perf_counter() - start, time.process_time() - cpu
    print(f"     {label}: done in {wall:.0f} s, {cpu:.0f} s of CPU time", flush=True)
    for warning in run.warnings:
        print(f"     warning: {warning}", flush=True)
    return run


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("rows", nargs="*", help="fold, seeds or tempering; by default tempering")
    parser.add_argument("--protein", default="1L2Y", help="a built-in name or a path")
    parser.add_argument("--threads", type=int, help="by default one for each core")
    parser.add_argument("--minutes", type=float, default=2, help="for the tempering run")
    parser.add_argument("--exchanges", type=int, help="instead of --minutes, for a repeatable run")
    parser.add_argument("--sweeps", type=int, help="in each ensemble; by default adaptive")
    parser.add_argument("--tolerance", type=float)
    parser.add_argument("--max-calls", type=int, help="sweeps of all walkers")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    benchmark = Benchmark(options)
    for row in options.rows or ["tempering"]:
        getattr(benchmark, row)()


if __name__ == "__main__":
    main()
