"""A room: shared computations, who counts as a visitor, coming back, uploads and limits."""

import asyncio
import math
import threading
from dataclasses import replace
from types import SimpleNamespace
from urllib.parse import parse_qsl

import numpy as np
import panel as pn
import pytest

import ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer
from ensemble_annealing_explorer.elements import Banner
from ensemble_annealing_explorer.lessons.catalogue import LESSONS
from ensemble_annealing_explorer.sharing.address import follow, query_of
from ensemble_annealing_explorer.state import visits
from ensemble_annealing_explorer.state.limits import LIMITS
from ensemble_annealing_explorer.state.settings import Settings
from ensemble_annealing_explorer.state.stored_run import StoredRun
from ensemble_annealing_explorer.systems import SYSTEMS
from ensemble_annealing_explorer.systems.protein import ProteinSystem
from ensemble_annealing_explorer.views.connection import Connection
from ensemble_annealing_explorer.views.upload import upload_button

LIGHT = {"size": 8, "divergence": 0.1, "sweeps": 200}


@pytest.fixture
def request_page(monkeypatch):
    """request_page(**query) gives the explorer and its page. None has connected yet."""
    explorers = []

    def request_page(**query):
        arguments = {name: [str(value).encode()] for name, value in query.items()}
        monkeypatch.setattr(type(pn.state), "session_args", arguments)
        explorers.append(Explorer())
        return explorers[-1], explorers[-1].page()

    yield request_page
    for visit in list(visits.VISITS.values()):
        visit.end()
    for explorer in explorers:
        explorer.close()


def connect(explorer, page, pace=math.inf, earlier=""):
    (connection,) = page.select(Connection)
    connection._on_message(SimpleNamespace(data={"earlier": earlier}))
    if connection.admit():
        explorer.experiment.pace = pace
        explorer.experiment.start()
    return explorer.experiment, visits.VISITS.get(connection.token)


def test_equal_settings_share_one_computation_at_their_own_pace(request_page, settle, until):
    slow, _ = connect(*request_page(**LIGHT), pace=1)
    slow.pause()
    quick, _ = connect(*request_page(**LIGHT))
    other, _ = connect(*request_page(**LIGHT, seed=2))
    assert slow.source.computation is quick.source.computation is not other.source.computation
    assert settle(quick) == "finished"
    assert (settle(slow, "paused"), slow.scene().index) == ("paused", 0)
    assert slow.source.run is not quick.source.run
    slow.step()
    quick.seek(0.5)
    assert (slow.scene().index, slow.scene().length) == (1, 2)
    annealer = ea.Annealer(ea.Ising(8), divergence=0.1, sweeps=200, seed=1)
    next(annealer), next(annealer)
    assert np.array_equal(slow.result().dos.log_g, annealer.result(quiet=True).dos.log_g)
    assert slow.scene().run is slow.result()
    assert quick.scene().index == round(quick.source.indices[-1] / 2)
    quick.close()
    slow.finish()
    alone = ea.anneal(ea.Ising(8), divergence=0.1, sweeps=200, seed=1)
    assert np.array_equal(slow.result().dos.log_g, alone.dos.log_g)


def test_a_computation_outlives_its_first_visitor_and_ends_with_its_last(request_page, until):
    first, second = (connect(*request_page(size=8, divergence=0.001), pace=30)[0] for _ in range(2))
    computation = first.source.computation
    first.close()
    reached = computation.recording.newest
    until(lambda: second.source.indices[-1:] > [reached + 2])
    second.close()
    until(lambda: computation.job.state == "stopped")


def test_only_connected_pages_count_as_visitors(request_page):
    with LIMITS.param.update(visitors=2):
        pages = [request_page(**LIGHT) for _ in range(5)]
        found = [connect(*page)[1] for page in pages[:3]]
        assert [visit is not None for visit in found] == [True, True, False]
        assert pages[2][0].experiment.source is None
        for _, page in (pages[2], request_page()):
            assert page.main[0].select(Banner)[0].heading == "The server is full."
        found[0].leave()
        assert connect(*pages[3])[1]


def reload(request_page, token, **query):
    explorer, page = request_page(**query)
    return connect(explorer, page, 4, token) if page.select(Connection) else None


def test_a_page_that_comes_back_gets_its_run_and_a_late_one_does_not(
    request_page, until, monkeypatch
):
    before, visit = connect(*request_page(size=8, divergence=0.001), pace=4)
    before.settings.adopt(ea.anneal(ea.Ising((4, 6)), ea.Tsallis(), seed=3))
    before.poll()
    source, before.probe, before.tab = before.source, 0.2, "Samples"
    visit.leave()
    assert source.state == "paused"
    with LIMITS.param.update(visitors=1):
        _, other = connect(*request_page(**LIGHT))
        assert reload(request_page, visit.token) is None
        other.end()
        after, visit = reload(request_page, visit.token)
    assert (after.source, after.probe, after.tab, after.moving) == (source, 0.2, "Samples", True)
    assert after.settings.values() == before.settings.values()

    monkeypatch.setattr(visits, "CLOSED_SECONDS", 0.01)
    visit.leave(goodbye=True)
    until(lambda: source.state == "stopped")
    late, _ = reload(request_page, visit.token, size=5)
    assert late.source.model == ea.Ising(5) and "pinned runs" in late.notice


def test_a_served_stored_run_stays_unless_the_address_names_another(run, settle):
    refined = ea.refine(run, tolerance=0.05, seed=1)
    query = dict(parse_qsl(query_of(Explorer(run=refined).experiment)))
    follow(same := Explorer(run=refined).experiment, query)
    assert (query["refine"], same.result(), same.planned) == ("0.05", refined, ())
    follow((other := Explorer(run=refined)).experiment, {"size": "4"})
    assert other.wait().model == ea.Ising(4)


def test_an_address_names_a_tab_or_a_lesson(request_page):
    assert request_page(tab="compare")[0].experiment.tab == "Compare"
    bare = request_page(lesson="Potts")[0].experiment
    assert (bare.tab, bare.started, bare.settings.q, bare.notice) == ("Lessons", "potts", 10, "")
    bare.settings.size = 5
    copy = request_page(**dict(parse_qsl(query_of(bare))))[0].experiment
    assert (copy.tab, copy.started, copy.settings.size) == ("Lessons", "potts", 5)
    assert "tab must be one of Live, " in request_page(tab="x")[0].experiment.notice


@pytest.mark.parametrize(
    "limits", [{"size": 16}, {"size": 6, "walkers": 5, "sweeps": 99, "divergence": 0.3}]
)
def test_the_defaults_and_the_lessons_fit_any_room(limits):
    with LIMITS.param.update(limits):
        wishes = [{"system": system.title} for system in SYSTEMS]
        wishes += [{"system": "Magnet", "lattice": name} for name in ("kagome", "bcc")]
        chosen = [Settings(**wish) for wish in wishes]
        assert Settings(ea.Ising(32)).size == Settings(size=32).size == 32
        for setup in (setup for lesson in LESSONS for setup in lesson.setups):
            chosen.append(Settings())
            chosen[-1].suggest(**setup.settings)
        for settings in chosen:
            LIMITS.check(settings.values())
            LIMITS.check_model(settings.system.model())
        assert Explorer().experiment.tempering.exchanges == limits.get("sweeps", 5000)


def test_a_slow_system_in_the_address_is_built_off_the_event_loop(request_page, monkeypatch):
    threads, model, waiting = [], ProteinSystem.model, []
    noted = lambda system: threads.append(threading.current_thread()) or model(system)  # noqa: E731
    monkeypatch.setattr(ProteinSystem, "model", noted)
    monkeypatch.setattr(type(pn.state), "onload", lambda _, callback: waiting.append(callback))
    experiment, _ = connect(*request_page(system="protein", protein="hairpin", sweeps=1))
    assert (threads, experiment.source, experiment.state) == ([], None, "compiling")
    asyncio.run(waiting[0]())
    experiment.poll()
    assert threads[0] is not threading.main_thread()
    assert experiment.source.model == ea.GoProtein("hairpin")


@pytest.fixture(scope="module")
def run():
    return ea.anneal(ea.Ising(8), divergence=0.1, sweeps=200, seed=1)


@pytest.mark.parametrize("rule", [(1e-9, "kl"), (0.9999, "swap_rate")])
def test_a_stored_tiny_step_sets_off_no_long_plan(run, rule):
    tiny = replace(run, settings={**run.settings, "divergence": rule[0], "overlap": rule[1]})
    scene = StoredRun(tiny).scene()
    assert scene.plan is None and scene.exact is not None


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"size": 7}, "49 spins"),
        ({"walkers": 3}, "replicas up to 3,"),
        ({"sweeps": 99}, "exchanges up to 99,"),
    ],
)
def test_a_rooms_limits_bind_the_tempering_of_a_stored_run(run, until, limit, words):
    experiment = Explorer(run=run).experiment
    experiment.tempering.swap_rate = 0.5
    with LIMITS.param.update(limit):
        experiment.tempering.start()
        until(lambda: experiment.poll() or experiment.tempering.state == "failed")
        assert (experiment.scene().exact is None) == ("size" in limit)
    assert words in str(experiment.tempering.job.error)


def test_an_upload_may_send_no_more_than_it_announced():
    taken, banner = [], Banner()

    async def take(files):
        taken.extend(files)

    def send(message):
        asyncio.run(button._on_message(SimpleNamespace(data=message)))

    with LIMITS.param.update(upload=1e-5):
        button = upload_button("", "", banner, take, multiple=True)
    send({"names": ["a", "b"], "sizes": [6, 5]})
    assert "at most 1e-05 MB" in banner.lines[0]
    for part in (b"1234567", b"123456"):
        send({"names": ["a", "empty", "b"], "sizes": [6, 0, 4]})
        send({"part": part})
        send({"part": b"1234"})
    assert taken == [("a", b"123456"), ("empty", b""), ("b", b"1234")]
