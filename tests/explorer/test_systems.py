import math
from dataclasses import dataclass, replace

import holoviews as hv
import numpy as np
import pytest
from scipy import stats

import ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer, plots
from ensemble_annealing_explorer.figures import FIGURES
from ensemble_annealing_explorer.figures.levels import deviations, estimate
from ensemble_annealing_explorer.state.ensembles import FAMILIES
from ensemble_annealing_explorer.state.recording import Recording
from ensemble_annealing_explorer.state.settings import Settings
from ensemble_annealing_explorer.state.stored_run import StoredRun
from ensemble_annealing_explorer.systems import SYSTEMS
from ensemble_annealing_explorer.views.controls import _choice
from ensemble_annealing_explorer.views.status import facts
from ensemble_annealing_explorer.views.walkers import Sample, Walkers

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")

QUICK = {"walkers": 6, "divergence": 1.0, "sweeps": 10}
SMALL = {"size": 4, "protein": "hairpin"}


class Dice(ea.Model):
    def __init__(self, shape):
        self.shape = shape

    def random_state(self, rng):
        return rng.integers(1, 7, self.shape)

    def energy(self, state):
        return float(np.sum(state))

    def propose(self, state, rng):
        return self.random_state(rng)


def draw_everything(experiment):
    scene = experiment.scene()
    for figure in FIGURES.values():
        for axis in (axis for chart in figure.charts(scene) for axis in (chart.x, chart.y)):
            assert (0 if axis.logarithmic else -math.inf) < axis.low < axis.high < math.inf
    assert "nan" not in str([value for _, value, _ in facts(scene)])
    for view in (Walkers(experiment), Sample(experiment)):
        view.draw(view.prepare(scene))
        assert len(view.__panel__())


def draw_throughout(experiment, shares=(0, 0.5, 1)):
    for share in shares:
        experiment.seek(share)
        draw_everything(experiment)


@pytest.mark.parametrize("family", [family.kind.__name__ for family in FAMILIES])
@pytest.mark.parametrize("system", [system.title for system in SYSTEMS])
def test_every_system_runs_in_every_ensemble_chosen_from_the_menus(system, family, settle):
    experiment = Explorer().experiment
    settings = experiment.settings
    for name, title in (("system", system), ("ensemble", family)):
        menu, _ = _choice(settings.param[name])
        menu.value = menu.options[title]
    values = settings.values()
    assert (values["system"], values["ensemble"]) == (system, family)
    settings.apply(**QUICK, **{name: SMALL[name] for name in SMALL.keys() & values.keys()})
    experiment.pace = math.inf
    experiment.start()
    assert settle(experiment) != "failed", experiment.problem
    draw_throughout(experiment, (0, 1))


@pytest.mark.parametrize(
    "model",
    [
        ea.Potential(lambda x: 3.0, [stats.norm()]),
        ea.Posterior(lambda x: -2 * (x[0] - 2) ** 2, [stats.cauchy()]),
        ea.Posterior(lambda x: math.log(10) * (x @ x < 1), [stats.uniform(-3, 6)] * 2),
        ea.Potential(lambda x: 1e6 + 50 * x @ x, [stats.norm()] * 5),
        ea.Oscillator(shifted_mean=True),
        Dice(()),
        Dice(7),
        Dice((2, 3, 4)),
    ],
    ids=["constant", "heavy tail", "plateaus", "far from zero", "shifted", "0-d", "1-d", "3-d"],
)
def test_any_model_can_be_watched_and_its_stored_run_opened(model, settle):
    experiment = Explorer(model, **QUICK).experiment
    experiment.pace = math.inf
    experiment.start()
    assert settle(experiment) != "failed", experiment.problem
    draw_throughout(experiment, (0, 1))
    draw_everything(Explorer(run=ea.load(experiment.result().to_bytes())).experiment)


@pytest.mark.parametrize("model", [ea.Ising(4), ea.Oscillator(2)], ids=repr)
@pytest.mark.parametrize("method", ["tempering", "nested", "merged"])
def test_a_run_of_any_method_is_shown(method, model):
    if method == "tempering":
        run = ea.parallel_tempering(model, [0.01, 0.1, 0.4], exchanges=40, sweeps=5, seed=1)
    elif method == "nested":
        run = ea.nested_sampling(model, walkers=10, seed=1)
    else:
        run = ea.merge([ea.anneal(model, **QUICK, seed=seed) for seed in (1, 2)])
    explorer = Explorer(run=ea.load(run.to_bytes()))
    draw_throughout(explorer.experiment)
    assert len(explorer.run.schedule) == len(run.schedule)


def test_a_stored_run_is_shown_without_the_code_of_its_ensemble():
    @dataclass(frozen=True)
    class Lost(ea.Ensemble):
        stiffness: object = (0, 0.01)
        reference = (0.0,)

        @staticmethod
        def log_weight(energy, controls):
            return -controls[0] * (energy + 60) ** 2 / 2

    content = ea.anneal(ea.Ising(4), Lost(), walkers=6, sweeps=10, seed=1).to_bytes()
    Lost.__name__ = "Renamed"
    run = ea.load(content)
    assert not run.ensemble.has_code
    experiment = Explorer(run=run).experiment
    draw_throughout(experiment)
    experiment.seek(0.5)
    scene = experiment.scene()
    assert scene.histograms[-1].mean_energy == pytest.approx(scene.schedule["mean_energy"][-1])


@pytest.fixture(scope="module")
def oscillator():
    """A run of far more samples than cells, and what the explorer recorded of it."""
    annealer = ea.Annealer(ea.Oscillator(6), divergence=0.2, seed=1)
    recording = Recording(("beta",), 0.0, lambda states: states[:0])
    for event in annealer:
        recording.add(event)
    return annealer.result(), recording, event


def test_a_frame_is_small_and_keeps_the_thermodynamics(oscillator):
    _, recording, event = oscillator
    kept, betas = recording.frames[-1].event.dos, [0.0, 0.01, 0.1, 1.0]
    assert len(kept.energies) < 2500 < len(event.dos.energies) / 40
    assert kept.log_z(betas) == pytest.approx(event.dos.log_z(betas), abs=1e-3)
    assert kept.heat_capacity(betas) == pytest.approx(event.dos.heat_capacity(betas), abs=1e-2)


def test_the_drawn_density_is_the_oscillators_power_law(oscillator):
    scene = StoredRun(oscillator[0]).scene()
    found, wall = estimate(scene), scene.model.radius**2 / 2
    true_errors = found.log_g - np.log(3 * found.energies**2 / wall**3)
    assert np.median(np.abs(true_errors)) < 0.1
    energies, drawn_errors = deviations(scene)
    assert len(energies) > 70
    assert drawn_errors == pytest.approx(true_errors[np.isin(found.energies, energies)], abs=0.01)


def test_binning_adds_no_error_of_its_own():
    run = ea.anneal(ea.Oscillator(100), **QUICK, seed=1)
    perfect = replace(run, dos=run.model.exact_dos())
    differences = deviations(StoredRun(perfect).scene())[1]
    assert len(differences) > 50 and np.abs(differences).max() < 0.03


def test_the_corner_plot_shows_the_posterior():
    def log_likelihood(x):
        return -50 * ((x - [1, -2, 0]) ** 2).sum()

    posterior = ea.Posterior(log_likelihood, [stats.uniform(-5, 10)] * 3, names=["a", "b", "c"])
    run = ea.anneal(posterior, sweeps=20, seed=1)
    layout = plots.corner(run, names=["a", "b"])
    (dots,) = layout.traverse(specs=[hv.Scatter])
    assert [dimension.label for dimension in dots.dimensions()[:2]] == ["a", "b"]
    assert dots.array([0, 1]).mean(axis=0) == pytest.approx([1, -2], abs=0.03)
    assert hv.render(plots.corner(run), backend="bokeh").children
    with pytest.raises(ValueError, match="names"):
        plots.corner(run, names=["d"])


def test_defaults_follow_the_system():
    values = Settings(system="Schwefel").values()
    assert (values["walkers"], values["divergence"], values["sweeps"]) == (100, 0.001, None)
    assert Settings(system="Schwefel", ensemble="Step").divergence == 0.1
    settings = Settings(system="Protein")
    settings.apply(system="Ising")
    assert settings.values() == Settings().values()
