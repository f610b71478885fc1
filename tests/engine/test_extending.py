"""A user's own ensembles and kernels, and edits to the built-in models."""

import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

import ensemble_annealing as ea
from accuracy import assert_same_bits, quietly, z_score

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
