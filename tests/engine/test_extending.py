"""A user's own ensembles and kernels, and edits to the built-in models."""

import subprocess
import sys
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pytest

import ensemble_annealing as ea
from accuracy import assert_same_bits, quietly, z_score
from ensemble_annealing.models.spins.terms import ON_SITE

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
QUICK = {"divergence": 0.3, "sweeps": 200}


class Renamed(ea.Canonical):
    pass


class Doubled(ea.Canonical):
    @staticmethod
    def log_weight(energy, controls):
        return -2 * controls[0] * energy


@dataclass(frozen=True)
class Gaussian(ea.Ensemble):
    stiffness: object = (0, 0.01)
    centre: object = -60.0

    reference = (0.0, -60.0)

    @staticmethod
    def log_weight(energy, controls):
        return -controls[0] * (energy - controls[1]) ** 2 / 2


@pytest.mark.parametrize("family", [Renamed, Doubled, Gaussian])
def test_an_own_ensemble_runs_is_stored_merges_and_resumes(family, tmp_path):
    model, path = ea.Ising(4), tmp_path / "run.nc"
    run = quietly(model, family(), **QUICK)
    assert abs(z_score(run.dos, model.exact_dos(), 0.4)) < 4
    loaded = ea.load(run.to_bytes())
    assert_same_bits(run, loaded)
    assert loaded.ensemble == run.ensemble
    merged = ea.merge([loaded, quietly(model, seed=2, **QUICK)])
    assert abs(z_score(ea.load(merged.to_bytes()).dos, model.exact_dos(), 0.4)) < 4
    annealer = ea.Annealer(model, family(), seed=1, **QUICK)
    next(annealer)
    annealer.result().save(path)
    assert_same_bits(ea.resume(path), run)


def test_own_ensembles_open_without_their_code(tmp_path):
    runs = [quietly(ea.Ising(4), family(), **QUICK) for family in (Renamed, Gaussian)]
    for name, run in zip("ab", runs, strict=True):
        run.save(tmp_path / name)
    script = """
import ensemble_annealing as ea, pytest
runs = [ea.load(ea.load(name).to_bytes()) for name in "ab"]
for run in runs:
    print(run.ensemble, run.average("magnetisation", 0.2), run.sample(0.2).shape)
ea.merge(runs[:1])
pytest.raises(ValueError, ea.merge, runs[1:]).match("define or import that class")
pytest.raises(ValueError, ea.anneal, ea.Ising(4), runs[0].ensemble).match("define or import")
"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    expected = [f"{r.ensemble} {r.average('magnetisation', 0.2)} (1, 4, 4)" for r in runs]
    assert printed.splitlines() == expected


def test_an_ensemble_without_controls_is_refused():
    class Plain(ea.Ensemble):
        beta: float = 1.0
        log_weight = staticmethod(ea.Canonical.log_weight)

    with pytest.raises(ValueError, match="frozen dataclass"):
        ea.anneal(ea.Ising(4), Plain())


@pytest.mark.parametrize("method", ["energy", "energies", "random_state", "propose"])
@pytest.mark.parametrize(
    ("base", "arguments"),
    [
        (ea.Ising, [4]),
        (ea.Potts, [4]),
        (ea.SpinGlass, [[[0, 1], [0, 0]]]),
        (ea.Oscillator, []),
        (ea.Schwefel, []),
        (ea.Potential, [sum, np.sqrt, 1]),
        (ea.GoProtein, ["hairpin"]),
    ],
)
def test_an_override_that_a_kernel_would_ignore_is_refused(base, arguments, method):
    edited = type("Edited", (base,), {method: lambda self, *_: 0.0})(*arguments)
    for run in (ea.anneal, ea.nested_sampling, lambda m: ea.parallel_tempering(m, [0, 1])):
        with pytest.raises(ValueError, match=f"overrides {method}.*Subclass Model"):
            run(edited)


def test_other_edits_to_a_built_in_model_are_honoured():
    class Patient(ea.Ising):
        effort = ea.Effort(divergence=0.001, walkers=3)

    for ensemble in (ea.Canonical((0, 0.01)), ea.Step((0, -1))):
        settings = ea.Annealer(Patient(2), ensemble).result().settings
        assert (settings["divergence"], settings["walkers"]) == (0.001, 3)


@pytest.mark.parametrize(
    ("scales", "word"),
    [(ea.Scales(ground_energy=3, gap=1), "ground_energy"), (ea.Scales(gap=2), "gap")],
)
def test_scales_that_the_run_contradicts_are_not_believed(scales, word):
    class Coins(ea.Model):
        def random_state(self, rng):
            return rng.random(8) < 0.5

        def energy(self, state):
            return state.sum()

        def propose(self, state, rng):
            return self.random_state(rng)

    Coins.scales = scales
    runs = quietly(Coins(), ea.Step(), sweeps=20), ea.nested_sampling(Coins(), walkers=20, seed=1)
    for run in runs:
        assert f"Correct {word}" in run.warnings[0]


class Skew(NamedTuple):
    strength: float

    def energy(self, x, y, z):
        return self.strength * (z**3 - z**2 / 3)


@pytest.mark.parametrize("spin", [(-1, 0, 1), (-1.5, -0.5, 0.5, 1.5), "ising"], ids=str)
def test_a_new_term_enters_the_energy_the_sweeps_and_the_file(spin, own_lists):
    ON_SITE["skew"] = Skew
    lattice = ea.Lattice("chain", 6)
    model, without = ea.Magnet(lattice, spin, skew=0.75), ea.Magnet(lattice, spin)
    states = model.random_states(9, np.random.default_rng(0))
    extra = 0.75 * (states**3 - states**2 / 3).sum(axis=1)
    assert model.energies(states) == pytest.approx(without.energies(states) + extra)
    run = quietly(model, ea.Canonical((0, 1)), divergence=0.3)
    assert not run.warnings and "skew = 0.75" in model.hamiltonian
    assert abs(z_score(run.dos, model.exact_dos())) < 4
    del ON_SITE["skew"]
    assert_same_bits(ea.load(run.to_bytes()), run)
    with pytest.raises(ValueError, match="another model"):
        ea.load(run.to_bytes(), without)
    with pytest.raises(TypeError, match="skew"):
        ea.Magnet(lattice, skew=1)


class Watched(ea.Ising):
    """Its kernel records the energy again, under a name that no file could use for an array."""

    NAME = "E / 2, signed"

    @property
    def observables(self):
        return {self.NAME: lambda states: self.energies(states) / 2}

    def kernel(self):
        inner = super().kernel()

        class Recording:
            sweep_cost, tuning_size, threaded, tune = 1e-5, 8, True, inner.tune

            def advance(self, *arguments):
                chains = inner.advance(*arguments)
                return replace(chains, columns={Watched.NAME: chains.energies / 2})

        return Recording()


def test_a_named_column_goes_through_threads_tempering_files_and_merging(tmp_path):
    model, path = Watched(4), tmp_path / "run.nc"
    refinement = ea.Refinement(quietly(model, threads=2, **QUICK), tolerance=0.015, seed=1)
    next(refinement)
    refinement.result(quiet=True).save(path)
    assert ea.load(path).stop_reason == "unfinished"
    runs = [ea.resume(path, model), ea.load(quietly(model, seed=2, **QUICK).to_bytes())]
    for run in (*runs, ea.merge(runs)):
        assert set(run._samples.stages[-1].histogram.sums) >= {Watched.NAME}
        assert run.average(Watched.NAME, 0.3) == pytest.approx(run.dos.mean_energy(0.3) / 2, 1e-3)
