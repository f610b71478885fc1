"""Magnets in the explorer: their controls, their picture and their two lessons."""

import base64
import math
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect

import ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer
from ensemble_annealing_explorer.elements import ASSETS
from ensemble_annealing_explorer.figures import magnets, sizes
from ensemble_annealing_explorer.lessons.catalogue import LESSONS
from ensemble_annealing_explorer.sharing.script import script_of
from ensemble_annealing_explorer.state.experiment import Experiment
from ensemble_annealing_explorer.state.settings import Settings
from ensemble_annealing_explorer.systems import picture_for, system_for
from ensemble_annealing_explorer.systems.magnets import MagnetSystem
from ensemble_annealing_explorer.tabs.lessons import Lessons

L = ea.Lattice
DESCRIBED = [
    ea.Magnet(L("kagome", 3, False), "xy", (-1, 0.5), 0.2, -0.3, unit="meV"),
    ea.Magnet(L("fcc", 2), exchange=-1, composition=(24, 8)),
]
GIVEN = [
    ea.Magnet(L("square", (3, 4)), (0, 1)),
    ea.Magnet(L("chain", 3), exchange=np.triu(np.ones((3, 3)), 1)),
    ea.Magnet(L("square", 4), anisotropy=1),
    ea.Potts(L("honeycomb", 3), 3),
    ea.Magnet(L("square", 4), exchange=[ea.Bond(0, 0, (1, 0), -1), ea.Bond(0, 0, (0, 1), 2)]),
    ea.Magnet(L("square", 4), "heisenberg", [np.diag([1, 1, 2]), 0.5]),
    ea.Magnet(L("square", 4), "heisenberg", field=(1, 0, 0)),
    ea.Magnet(L("honeycomb", 3), "heisenberg", anisotropy=(1, 2)),
    ea.Magnet(L("square", 4), unit="meV", moments=2, tesla=1),
    ea.Magnet(L("square", 4), order=(0.5, 0)),
    ea.Magnet.from_file((ASSETS / "crystals" / "honeycomb.txt").read_bytes(), 3, tesla=(1, 0, 0)),
]


@pytest.mark.parametrize("model", DESCRIBED + GIVEN, ids=range(len(DESCRIBED + GIVEN)))
def test_controls_and_script_give_the_very_model(model):
    system = system_for(model)
    assert (system.title == "Magnet") == (model in DESCRIBED)
    assert repr(system.model()) == repr(model)
    explorer, names = Explorer(model), {}
    exec(script_of(explorer.experiment.description).partition("\nensemble =")[0], names)
    explorer.close()
    assert repr(names["model"]) == repr(model)


@pytest.mark.parametrize("model", [GIVEN[4], GIVEN[-1]], ids=["bonds", "file"])
def test_a_stored_run_of_a_crystal_is_drawn_and_copied(model):
    run = ea.anneal(model, walkers=4, divergence=1, sweeps=20, seed=1, progress=False)
    explorer, names = Explorer(run=ea.load(run.to_bytes())), {}
    scene, picture = explorer.experiment.scene(), explorer.settings.system.picture
    assert picture.prepare(scene, picture.thinned(scene.states))[0]
    assert magnets.ENTROPY_AT_THE_END.charts(scene)
    exec(script_of(explorer.experiment.description), names)
    assert names["run"].best_energy == run.best_energy


def test_the_usual_sizes_fit_an_antiferromagnet():
    systems = [MagnetSystem(lattice=name, exchange=-1) for name in L.names]
    setups = [s for lesson in LESSONS for s in lesson.setups if s.settings["system"] == "Magnet"]
    systems += [Settings(**setup.settings).system for setup in setups]
    for system in systems:
        assert not [note for note in system.model().notes if isinstance(note, ea.Doubt)]
    assert MagnetSystem(lattice="square", exchange=-1).smaller_sizes() == [6, 8]


def drawn(model):
    picture, states = picture_for(model), model.random_states(9, np.random.default_rng(1))
    return picture.prepare(SimpleNamespace(model=model), picture.thinned(states))[0], states


def numbers(tile, name, kind):
    return np.frombuffer(base64.b64decode(tile[name]), kind).reshape(-1, 2)


def test_a_plane_lattice_is_drawn_to_scale_with_its_arrows():
    model = ea.Magnet(L("kagome", 3), "xy")
    tiles, states = drawn(model)
    places = numbers(tiles[1], "places", "<u2") / 65535 * [1, 1 / tiles[1]["aspect"]]
    places = (places - places[0]) / np.linalg.norm(places[1] - places[0])
    np.testing.assert_allclose(places, model.lattice.positions, 0, 0.01)
    np.testing.assert_allclose(numbers(tiles[1], "arrows", "i1") / 127, states[1], 0, 0.01)


def test_a_solid_is_drawn_as_a_block_and_its_layers():
    tiles, _ = drawn(ea.Magnet(L("bcc", 4), "heisenberg"))
    assert [tile["label"] for tile in tiles] == ["one walker", *(f"layer {k}" for k in "1234")]
    assert [len(numbers(tile, "places", "<u2")) for tile in tiles[1:]] == [16] * 4


@pytest.fixture
def lesson():
    tab = Lessons(Experiment(Settings(size=4)))

    def run(name, number, **changes):
        (chosen,) = (each for each in LESSONS if each.name == name)
        tab.start(chosen, chosen.setups[number].but("", math.inf, **changes))
        tab.experiment.finish()
        return tab.boards[chosen], tab.experiment.scene()

    yield run
    tab.experiment.close()


@pytest.mark.slow
@pytest.mark.parametrize(("number", "left"), [(0, 0.323), (1, 0.502), (2, 0)])
def test_the_entropy_levels_off_at_its_line(lesson, number, left):
    (chart,) = magnets.ENTROPY_AT_THE_END.charts(lesson("frustration", number, divergence=0.3)[1])
    (estimate,) = (mark for mark in chart.marks if mark.label == "estimate")
    assert [estimate.y[-1], chart.marks[-1].y[0]] == pytest.approx([left, left], abs=0.01)


@pytest.mark.parametrize(
    ("number", "words"), [(0, "Critical point at β = 0.2"), (2, "no crossing")]
)
def test_three_sizes_give_a_critical_point_or_none(lesson, until, number, words):
    board, scene = lesson("critical", number, size=12, divergence=0.3, sweeps=1000)
    board.verdict.draw(board.verdict.prepare(scene))
    until(lambda: all(job.result for job in board.verdict.jobs))
    assert words in board.verdict.prepare(scene)[1][0]
    (chart,) = sizes.BINDER.charts(board.verdict.sizes(scene))
    assert [mark.label for mark in chart.marks[1:6:2]] == ["L = 6", "L = 9", "L = 12"]


@pytest.mark.slow
def test_only_the_controls_that_apply_are_shown(serve, visit):
    tab = visit(f"{serve()}?size=4")
    tab.choose("System", "Magnet")
    expect(tab.field("Up spins, %")).to_be_visible()
    expect(tab.field("Anisotropy K")).to_be_hidden()
    tab.choose("Spin", "Heisenberg")
    expect(tab.field("Anisotropy K")).to_be_visible()
    expect(tab.field("Up spins, %")).to_be_hidden()
    expect(tab.page.get_by_role("img", name="Spins on their lattice")).to_be_visible()
