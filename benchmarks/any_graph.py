"""Spins of ±1 on a cubic lattice, taken as any graph, beside dwave-samplers and peapods.

Usage: any_graph.py [part …]. The parts are the names in `PARTS`. All run on one thread, and times
are CPU times. An update is one visit to one site. Seeds count from 0.
"""

import os

os.environ["RAYON_NUM_THREADS"] = "1"  # peapods reads it on import

import sys
import time

import numpy as np
from scipy import sparse

import ensemble_annealing as ea
from _lattices import report
from ensemble_annealing.models.kernel import draw_seeds

KINDS = {  # how J is drawn; for whole runs, the target over dwave-samplers and the side
    "ferromagnet": (lambda rng, shape: np.ones(shape), 40, 16),
    "glass of ±1": (lambda rng, shape: rng.choice([-1.0, 1.0], shape), 40, 12),
    "Gaussian glass": (lambda rng, shape: rng.normal(size=shape), 10, 8),
}


def cubic(kind, side):
    """J along each axis from each site, and the same as a matrix."""
    bonds = KINDS[kind][0](np.random.default_rng(0), (side, side, side, 3))
    sites = np.arange(side**3).reshape(side, side, side)
    ends = np.stack([np.roll(sites, -1, axis) for axis in range(3)], axis=-1)
    return bonds, sparse.coo_array((bonds.ravel(), (sites.ravel().repeat(3), ends.ravel())))


def timed(function, *arguments, **settings):
    start = time.process_time()
    return function(*arguments, **settings), time.process_time() - start


def annealed(model, beta, seed, **settings):
    ensemble = ea.Canonical((0, beta))
    return timed(ea.anneal, model, ensemble, seed=seed, threads=1, progress=False, **settings)


def whole_runs(seeds=3, kinds=KINDS, **settings):
    """From β = 0 to 1, with any check and all their estimates."""
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    def peer(problem, sweeps):
        betas, sample = np.linspace(0.001, 1, sweeps), SimulatedAnnealingSampler().sample
        return timed(sample, problem, beta_schedule=betas, beta_schedule_type="custom", seed=1)[1]

    for kind in kinds:
        _, target, side = KINDS[kind]
        matrix = cubic(kind, side)[1]
        problem = dimod.BQM.from_numpy_vectors(
            np.zeros(side**3), (*matrix.coords, -matrix.data), 0, "SPIN"
        )
        exchange = 1.0 if kind == "ferromagnet" else matrix
        for model in ea.Magnet(ea.Lattice("cubic", side), exchange=exchange), ea.SpinGlass(-matrix):
            annealed(model, 0.01, 0)  # compiles
            ours, theirs = [], []
            for seed in range(seeds):
                run, seconds = annealed(model, 1, seed, **settings)
                sweeps = sum(spent["sweeps"] for spent in run.spent.values())
                ours.append(seconds / sweeps)
                theirs.append((peer(problem, 10_001) - peer(problem, 1)) / 10_000)
            ours, theirs = 1e9 * np.median([ours, theirs], axis=1) / side**3
            figure = f"{theirs / ours:.0f} times dwave-samplers, {ours:.2f} ns to {theirs:.1f}"
            report(f"{kind} as a {type(model).__name__}", figure, target, theirs >= target * ours)


def many_walkers():
    whole_runs(1, list(KINDS)[:2], walkers=256, sweeps=400)


def other_weights(side=10):
    """Walkers from β = 0.7, in ensembles of about that energy."""
    for kind in list(KINDS)[1:]:
        model, rng = ea.SpinGlass(-cubic(kind, side)[1]), np.random.default_rng(0)
        *_, event = ea.Annealer(model, ea.Canonical((0, 0.7)), sweeps=200, seed=0)
        walkers = ea.Walkers(event.states, model.energies(event.states))
        mean, top, kernel = walkers.energies.mean(), walkers.energies.max(), model.kernel()
        weights = {
            "canonical": ea.Canonical().weight([0.7]),
            "Tsallis": ea.Tsallis().weight([1.001, 1.4, mean - 715]),
            "microcanonical": ea.Microcanonical().weight([mean + 715, 1000]),
            "Fermi": ea.Fermi().weight([2.0, top]),
            "step": ea.Step().weight([top, 0.5]),
        }
        seconds = dict.fromkeys(weights, np.inf)
        for _, name in zip(range(25), list(weights) * 5, strict=True):
            tunings = [kernel.tune(ea.TuningInput(weights[name], walkers))] * len(walkers.energies)
            seeds = draw_seeds(rng, len(tunings))
            spent = timed(kernel.advance, walkers, tunings, seeds, 300, 1)[1]
            seconds[name] = min(seconds[name], spent)
        for name in list(weights)[1:]:
            ratio = seconds[name] / seconds["canonical"]
            report(f"{kind}: a {name} sweep over a canonical one", f"{ratio:.1f}", 4, ratio <= 4)


def heat_capacity(side=8, seeds=12):
    """The time to a given scatter of C between seeds, averaged over 16 temperatures."""
    import peapods

    for kind in KINDS:
        (bonds, matrix), glassy = cubic(kind, side), kind != "ferromagnet"
        betas = np.linspace(0.3, 0.9, 16) if glassy else np.linspace(0.18, 0.27, 16)
        exchange = matrix if glassy else 1.0
        model = ea.Magnet(ea.Lattice("cubic", side), exchange=exchange)
        clusters = {"overlap_cluster_update_interval" if glassy else "cluster_update_interval": 5}

        def ours(seed, model=model, betas=betas):
            return annealed(model, betas[-1], seed)[0].dos.heat_capacity(betas) / model.sites

        peer = peapods.Ising((side,) * 3, bonds, 1 / betas, n_replicas=2)
        peer.sample(2000, pt_interval=1, **clusters)  # its equilibration is not held against it

        def theirs(_, peer=peer, clusters=clusters):
            peer.sample(2000, pt_interval=1, warmup_ratio=0, **clusters)
            return peer.heat_capacity

        ours(0)  # compiles
        costs, means = [], []
        for method in ours, theirs:
            values, seconds = zip(*(timed(method, seed) for seed in range(seeds)), strict=True)
            costs.append(np.var(values, axis=0, ddof=1).mean() * np.mean(seconds))
            means.append(np.mean(values, axis=0))
        ratio, apart = costs[1] / costs[0], np.abs(means[0] / means[1] - 1).max()
        figure = f"{ratio:.1f} times sooner than peapods; the means are at most {apart:.1%} apart"
        report(kind, figure, 5, ratio >= 5)


PARTS = {part.__name__: part for part in (whole_runs, many_walkers, other_weights, heat_capacity)}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
