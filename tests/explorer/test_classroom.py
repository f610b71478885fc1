"""Many visitors on one server: limits, the queue, turns at the cores, and stalled browsers."""

import asyncio
import math
from types import SimpleNamespace

import numpy as np
import pytest

import ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer, server
from ensemble_annealing_explorer.state.limits import FOR_A_ROOM, LIMITS, Limits
from ensemble_annealing_explorer.state.queues import CORES, PLACES
from ensemble_annealing_explorer.state.settings import Settings
from ensemble_annealing_explorer.systems import SYSTEMS
from ensemble_annealing_explorer.views import animator

LIGHT = {"size": 8, "divergence": 0.1, "sweeps": 200}
HEAVY = {"size": 200, "walkers": 100, "sweeps": 1_000_000}  # an ensemble takes many minutes


@pytest.fixture
def arrive():
    """arrive(**settings) starts a visitor's run. The limits are put back afterwards."""
    explorers, limits = [], LIMITS.param.values()

    def arrive(pace=math.inf, **settings):
        explorers.append(Explorer(**settings))
        explorers[-1].experiment.pace = pace
        explorers[-1].experiment.start()
        return explorers[-1].experiment

    yield arrive
    for explorer in explorers:
        explorer.close()
    LIMITS.param.update({name: limits[name] for name in limits if name != "name"})


@pytest.mark.parametrize(
    ("name", "limit", "past"),
    [("size", 8, 9), ("walkers", 10, 11), ("divergence", 0.1, 0.09), ("sweeps", 200, 201)],
)
def test_a_limit_is_stated_when_it_is_passed(arrive, settle, name, limit, past):
    setattr(LIMITS, name, limit)
    experiment = arrive(**LIGHT | {name: past})
    assert experiment.state == "failed"
    assert f"to {limit}, not {past}" in experiment.problem
    experiment.settings.apply(**{name: limit})
    assert settle(experiment) == "finished"


@pytest.mark.parametrize("system", SYSTEMS, ids=lambda system: system.title)
def test_a_room_allows_every_default_run(system):
    Limits(**FOR_A_ROOM).check(Settings(system=system.title).values())


def test_runs_queue_in_order_and_a_paused_one_gives_up_its_place(arrive, settle, until):
    LIMITS.runs = 1
    first = arrive(pace=1, size=8)
    assert settle(first, "running") == "running"
    waiting = []
    for seed in (2, 3, 4):
        waiting.append(arrive(seed=seed, **LIGHT))
        assert (settle(waiting[-1], "queued"), waiting[-1].place) == ("queued", seed - 1)
    waiting[0].close()
    until(lambda: waiting[2].poll() or waiting[2].place == 2)
    first.pause()
    assert (settle(waiting[2]), waiting[2].place) == ("finished", 0)
    alone = ea.anneal(ea.Ising(8), divergence=0.1, sweeps=200, seed=4)
    assert np.array_equal(waiting[2].result().dos.log_g, alone.dos.log_g)


@pytest.mark.parametrize("other", [HEAVY, {"pace": 1, "divergence": 1e-4, "size": 8}])
@pytest.mark.parametrize("places", [1, 2])
def test_an_endless_run_does_not_starve_another(arrive, settle, until, monkeypatch, other, places):
    LIMITS.runs = places
    monkeypatch.setattr(CORES, "capacity", lambda: 1)
    monkeypatch.setattr(PLACES, "turn", 0.5)
    endless = arrive(**other)
    until(lambda: (method := endless.source.job.method) and method.begun)
    assert settle(arrive(**LIGHT)) == "finished"
    assert endless.source.state in ("compiling", "running", "queued")


def test_a_silent_browser_is_sent_only_a_few_frames_in_a_day(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: now, thread_time=lambda: 0.0)
    monkeypatch.setattr(animator, "time", clock)
    explorer = Explorer(run=ea.anneal(ea.Ising(4), seed=1))
    explorer.view("status").get_root()
    drawer, now = explorer._animator, 0

    async def ticks(moments):
        nonlocal now
        for now in moments:
            explorer.experiment.probe = now / 1e6  # always something new to draw
            await drawer.tick()
            while drawer._preparing:
                await drawer.tick()
        return drawer._heartbeat.sent

    sent = asyncio.run(ticks(range(1, 86_400, 100)))
    assert 2 < sent < 20
    drawer._heartbeat.painted = sent
    assert asyncio.run(ticks([86_400])) == sent + 1
    explorer.close()


def test_origins_are_understood_as_people_write_them():
    names = ["localhost", "https://Physics.example/", "lab.example:8000"]
    expected = ["localhost:5006", "physics.example:5006", "physics.example", "lab.example:8000"]
    assert server._origins(names, 5006) == expected
    assert server._hosts("0.0.0.0")[0] == server.LOOPBACK
