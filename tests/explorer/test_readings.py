"""A number is for the β beside it, has its unit and lies on its axis; a table holds data alone."""

import asyncio
import io
import math
import re
from dataclasses import replace

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

import ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer, plots
from ensemble_annealing_explorer.elements import Field
from ensemble_annealing_explorer.figures import COMPARED_FIGURES, FIGURES, LADDER_FIGURES
from ensemble_annealing_explorer.figures.compared import summary
from ensemble_annealing_explorer.figures.ladder import Ladder
from ensemble_annealing_explorer.figures.table import as_csv
from ensemble_annealing_explorer.figures.temperature import in_temperature
from ensemble_annealing_explorer.figures.units import Thermometer, Units
from ensemble_annealing_explorer.state.settings import Settings
from ensemble_annealing_explorer.state.stored_run import StoredRun
from ensemble_annealing_explorer.systems import SYSTEMS, picture_for
from ensemble_annealing_explorer.tabs.samples import Samples
from ensemble_annealing_explorer.tabs.thermodynamics import AT_THE_PEAK, Probe, facts_at_probe
from ensemble_annealing_explorer.views.controls import Controls
from ensemble_annealing_explorer.views.ladder_controls import LadderControls
from ensemble_annealing_explorer.views.outside import OutsideEnergies
from ensemble_annealing_explorer.views.status import facts, with_error

pytestmark = pytest.mark.filterwarnings(
    "ignore::ensemble_annealing.AnnealingWarning", "error:.*outside the sampled range"
)

ALLOY = {"system": "Magnet", "lattice": "bcc", "size": 4, "exchange": -10, "share": 50}
ALLOY |= {"in_mev": True}
K = 8.617333262e-2  # meV / K


def annealed(**values):
    annealer = (
        Settings(**{"walkers": 8, "divergence": 0.5, "sweeps": 40} | values).described().annealer()
    )
    for _ in annealer:
        pass
    return annealer.result()


def scene_of(run):
    return StoredRun(run).scene()


@pytest.fixture(scope="module")
def ising():
    return annealed(size=8, sweeps=400)


@pytest.fixture(scope="module")
def alloy():
    return annealed(**ALLOY, sweeps=200)


def table_of(charts):
    return pd.read_csv(io.StringIO(as_csv(charts).removeprefix("\ufeff")))


@pytest.mark.parametrize(
    ("temperature", "beta", "within", "text"),
    [
        (False, 1.0, (0, 1), "1.00 /meV"),
        (False, 0.9996, (0, 0.9996), "0.9996 /meV"),
        (False, 0.44068, (0.44061, 0.44069), "0.44068 /meV"),
        (True, 0.28, (0, 0.28), "41.45 K"),
        (True, -0.28, (-0.28, 0), "-41.45 K"),
        (True, 0.001, (0, 1), "11600 K"),
        (True, 0.0, (0, 1), "∞"),
    ],
)
def test_a_reading_is_rounded_into_the_samples(temperature, beta, within, text):
    assert Thermometer(Units(K, "meV"), temperature).text(beta, 3, within) == text


@pytest.mark.parametrize("temperature", [False, True])
@pytest.mark.parametrize("ensemble", ["Canonical", "Fermi", "Tsallis"])
def test_ln_z_is_for_the_number_in_its_label(ensemble, temperature):
    run = annealed(size=8, ensemble=ensemble)
    for index in (len(run.schedule) // 2, None):
        label, value, _ = facts(StoredRun(run).scene(index), temperature)[-2]
        shown = float(re.search(r"[\d.]+", label)[0])
        beta = 1 / shown if temperature else shown
        assert value == with_error(run.dos.log_z(beta), run.dos.log_z_error(beta))


def test_a_magnet_in_mev_has_its_units(alloy):
    scene = scene_of(alloy)
    for figure in FIGURES.values():
        for chart in figure.charts(scene):
            for label in (axis.label for axis in (chart.x, chart.y)):
                if re.match(r"energy|⟨E⟩", label):
                    assert label.endswith(", meV")
                if re.match(r"inverse|β", label):
                    assert label.endswith(", 1/meV")
    label, value, _ = facts_at_probe(scene)[0]
    assert (label, value.split()[-1]) == ("⟨E⟩ / n", "meV")
    assert facts(scene, True)[1][1].endswith(" K") and facts(scene)[1][1].endswith(" /meV")


def test_fields_take_the_units_of_the_chosen_system():
    experiment = Explorer(**ALLOY).experiment
    views = [view(experiment).__panel__() for view in (Controls, LadderControls)]

    def labels():
        return {field.label for view in views for field in view.select(Field) if field.visible}

    assert {"End β, 1/meV", "To β, 1/meV", "Exchange J, meV", "Up spins, %", "Size L"} <= labels()
    experiment.settings.apply(ensemble="Step", spin="XY")
    assert {"End cutoff, meV", "Anisotropy K, meV"} <= labels() and "Up spins, %" not in labels()
    experiment.settings.in_mev = False
    assert "To β" in labels() and not any("meV" in label for label in labels())


def test_runs_in_different_units_share_no_temperature(alloy, ising):
    runs = {"A": summary(scene_of(alloy)), "B": summary(scene_of(ising))}
    charts = COMPARED_FIGURES["compared_schedules"].charts
    assert charts({"A": runs["A"]})[0].y.label == "β, 1/meV"
    assert in_temperature(charts(runs)[0], K).y.label == "β, in each run's unit"


def test_a_saved_ladder_names_its_units_and_an_early_end(alloy):
    ladder = Ladder(scene=scene_of(alloy), exchanges=1, betas=np.array([0.01, 0.02]))
    assert not ladder.note and ladder.text().startswith("# beta (1/meV) temperature (K)\n")
    assert np.loadtxt(io.StringIO(ladder.text()))[:, 1] == pytest.approx([100 / K, 50 / K])
    early = replace(ladder, scene=scene_of(replace(alloy, stop_reason="unfinished")))
    assert re.search("had not finished.*0.02000 /meV, T = 580.2 K", early.note)
    assert early.text() == f"# {early.note}\n{ladder.text()}"


@pytest.mark.parametrize("temperature", [False, True])
def test_a_table_holds_the_peak_and_nothing_but_data(ising, temperature):
    scene, betas = replace(scene_of(ising), probe=0.2), np.linspace(0.3, 0.5, 2001)
    ladder = Ladder(scene=scene, exchanges=1, betas=np.array([0.2, 0.5]), predicted=np.ones(1))
    subjects = [*((f, scene) for f in FIGURES.values()), (LADDER_FIGURES["ladder"], ladder)]
    charts = [chart for figure, subject in subjects for chart in figure.charts(subject)]
    charts = [in_temperature(chart, 1.0) for chart in charts] if temperature else charts
    peak = ising.dos.heat_capacity(betas).max() / 64
    for chart in charts:
        table = table_of([chart])
        assert not table["series"].str.match("guide|critical|stem").any()
        if chart.y.label == "C / n":
            found = table[table["series"].isin(["estimate", "heat capacity"])]
            assert found["y"].max() == pytest.approx(peak, rel=1e-6)
            assert table["y"].max() < 1.3 * peak
        if chart.x.label == "energy E" and chart.y.label == "error":
            assert table["x"].between(-128, 128).all()
        if chart.y.label == "p(E) / peak":
            assert table.groupby("series")["y"].max().dropna().eq(1).all()


SMALL = {"Protein": {"protein": "hairpin", "sweeps": 10}, "Rosenbrock": {"divergence": 2}}


@pytest.mark.parametrize(
    "values",
    [
        *({"system": system.title, **SMALL.get(system.title, {})} for system in SYSTEMS),
        ALLOY,
        ALLOY | {"ensemble": "Microcanonical"},
        {"beta_end": 30},
        {"beta_end": -30},
        {"system": "Magnet", "lattice": "square", "spin": "XY", "size": 3, "beta_end": 100},
    ],
    ids=lambda values: "-".join(map(str, values.values())),
)
def test_the_peak_lies_within_the_axes(values):
    sized = "size" in Settings(system=values.get("system", "Ising")).values()
    run = annealed(**{"size": 4} if sized and "size" not in values else {}, **values)
    scene = scene_of(run)
    for name in ("heat_capacity", "swap_rates"):
        chart = FIGURES[name].charts(scene)[-1]
        for shown in (chart, in_temperature(chart, run.model.boltzmann)):
            (line,) = (mark for mark in shown.marks if mark.reading == "estimate")
            assert shown.x.low <= line.x[line.y.argmax()] <= shown.x.high
            assert line.y.max() < shown.y.high


def test_the_slider_and_the_switch_work_in_any_order(alloy):
    experiment = Explorer(run=alloy).experiment
    probe = Probe(experiment)
    slider = probe._slider

    def shown(temperature, *typed):
        experiment.temperature = temperature
        probe.draw(probe.prepare(experiment.scene()))
        for value in typed:
            slider.value = value
            probe.draw(probe.prepare(experiment.scene()))
        return {label: value for label, value, _ in probe._readout.facts}

    def energy(beta):
        dos = alloy.dos
        return with_error(dos.mean_energy(beta) / 128, dos.mean_energy_error(beta) / 128) + " meV"

    assert AT_THE_PEAK in shown(True)
    peak, (coldest, hottest) = slider.value, slider.span
    assert slider.label == "Look at T, K" and coldest < 600 < peak < 800 < hottest
    for value in (coldest, hottest, 612.3456):
        assert shown(True, value)["⟨E⟩ / n"] == energy(1 / (K * value)) and slider.value == value
    assert shown(False)["⟨E⟩ / n"] == energy(slider.value) and slider.value == 0.018951
    assert shown(True, 0)["⟨E⟩ / n"] == energy(1 / (K * slider.value))
    for value in (-5, 1):
        assert list(shown(True, value)) == ["The run has not sampled this temperature."]
        assert slider.value == value
    shown(False, 0)
    assert shown(True)["⟨E⟩ / n"] == energy(0) and slider.value == math.inf
    assert AT_THE_PEAK in shown(True, None, None) and slider.value == peak


def test_the_end_of_a_slope_is_no_peak():
    found = facts_at_probe(scene_of(annealed(size=8, beta_end=0.3, sweeps=400)))
    assert found[-1][0] == "The heat capacity shows no clear peak."


def test_samples_are_named_after_their_temperature(alloy):
    experiment = Explorer(run=alloy).experiment
    experiment.probe = 0.0123456
    assert Samples(experiment)._file()[0] == "samples-at-beta-0.0123456-per-meV.csv"
    experiment.temperature = True
    assert Samples(experiment)._file()[0] == "samples-at-T-939.97K.csv"


def test_a_table_of_spins_has_a_row_for_each_site_with_its_place():
    def last_state(model, thinned=False):
        picture, states = picture_for(model), model.random_states(2, np.random.default_rng(1))
        text = picture.as_text(model, picture.thinned(states) if thinned else states)
        return pd.read_csv(io.StringIO(text)).query("state == 1"), states[1]

    model = ea.Magnet(ea.Lattice("kagome", 3), "heisenberg")
    table, state = last_state(model)
    assert table[["x", "y"]].to_numpy() == pytest.approx(model.lattice.positions, abs=1e-8)
    assert table[["spin_x", "spin_y", "spin_z"]].to_numpy() == pytest.approx(state)
    for thinned in (False, True):
        table, state = last_state(ea.Ising((4, 100)), thinned)
        assert len(table) == (200 if thinned else 400)
        assert (table["spin"] == state[table["y"], table["x"]]).all()
    table, state = last_state(Settings(system="Spin glass", size=4).system.model())
    assert (table["spin"] == state[4 * table["y"] + table["x"]]).all()


def test_a_short_logarithmic_axis_has_ticks_all_along():
    run = annealed(system="Magnet", lattice="square", spin="XY", size=6, beta_end=5)
    plot = hv.render(plots.walker_energies(run), backend="bokeh")
    low, high = plot.x_range.start, plot.x_range.end
    ticks = [low, *(tick for tick in plot.xaxis.ticker.ticks if low < tick < high), high]
    assert np.diff(np.log(ticks)).max() < math.log(2.6)


def test_options_for_one_upload_do_not_apply_to_the_next():
    def log(*names):
        rows = np.random.default_rng(1).gamma(10, 2.5, (300, 2)) * [1, 100]
        return pd.DataFrame(rows, columns=names).to_csv(index=False).encode()

    view = OutsideEnergies(Explorer().experiment)
    view.options["unit"].value, view.options["column"].value = "eV", "2"
    asyncio.run(view.energies.deliver([("300K.csv", log("pressure", "mine"))]))
    assert view.analysis.data.energies[0].mean() > 1000
    asyncio.run(view.energies.deliver([("310K.csv", log("energy (kJ/mol)", "pressure"))]))
    assert view.options["column"].value == "" and not view.problem.lines
    assert view.analysis.data.unit == "kJ/mol" and view.analysis.data.energies[0].mean() < 100
