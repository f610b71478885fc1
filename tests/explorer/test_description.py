"""Whatever a visitor does, what is handed on is the run on show, or says what it leaves out."""

import asyncio
import math
import os
import tempfile
import time
from urllib.parse import parse_qsl

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    rule,
    run_state_machine_as_test,
)

import ensemble_annealing as ea
from ensemble_annealing_explorer.sharing import address, copies
from ensemble_annealing_explorer.state.experiment import ENDED, Experiment
from ensemble_annealing_explorer.state.settings import Settings
from ensemble_annealing_explorer.state.visits import Visit
from ensemble_annealing_explorer.tabs.compare import PinnedRuns
from ensemble_annealing_explorer.tabs.files import Files

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")

FIRST = {"size": "4", "divergence": "0.5", "sweeps": "60"}
CHANGES = [
    *[{"seed": 1}, {"seed": 2}, {"size": 3}, {"walkers": 5}, {"sweeps": None}],
    *[{"ensemble": "Tsallis"}, {"ensemble": "Canonical", "beta_end": 0.6}],
]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.005)


def numbers(run):
    beta = run.cold_beta
    return len(run.schedule), beta, run.dos.log_z(beta), run.dos.log_z_error(beta), run.warnings


def page(query, shared=True):
    experiment = Experiment(Settings())
    address.follow(experiment, query)
    experiment.shared, experiment.pace = shared, math.inf
    return experiment


class Visitor(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.files, self.pinned = {}, {}
        self.home, self.folder = os.getcwd(), tempfile.TemporaryDirectory()
        os.chdir(self.folder.name)
        self.ahead = page(FIRST)  # another visitor, who has finished the same run
        self.ahead.finish()
        self.visit = Visit(page(FIRST))
        self.visit.admit()
        self.now.finish()

    def teardown(self):
        self.visit.end()
        os.chdir(self.home)
        self.folder.cleanup()

    @property
    def now(self):
        return self.visit.experiment

    def settle(self):
        wait_until(lambda: self.now.poll() or self.now.state in (*ENDED, "paused"))

    @rule(change=st.sampled_from(CHANGES))
    def change(self, change):
        self.now.settings.apply(**change)

    @rule(steps=st.integers(1, 3))
    def step_from_the_start(self, steps):
        self.now.reset()
        for index in range(steps):
            self.now.step() if index else None
            wait_until(lambda index=index: self.now.source.index == index)

    @rule()
    def play(self):
        self.now.finish()

    @rule(rounds=st.sampled_from([None, None, 0, 1, 2]))
    def refine_and_perhaps_stop(self, rounds):
        # No precondition, since what a stop keeps depends on the clock and Hypothesis must not.
        if not self.now.can_refine or len(self.now.description.refinements) > 1:
            return
        good, self.now.pace = not self.now.warnings, math.inf if rounds is None else 250
        self.now.refine(None if rounds is None else 1e-4)
        if rounds is not None:
            wait_until(lambda: self.now.source.job.events >= rounds)
            self.now.stop_refining()
        self.now.pace = math.inf
        self.settle()
        assert not (good and self.now.warnings) or self.now.result().refinement["replaced"]

    @rule()
    def pin(self):
        view = PinnedRuns(self.now)
        view.draw(view.prepare(self.now.scene()))
        before = set(self.now.pins.runs)
        view._on_press(type("Press", (), {"data": "now"}))
        for name in self.now.pins.runs.keys() - before:
            assert self.now.state in ENDED
            self.pinned[self.now.pins.runs[name].label] = numbers(self.now.result())
            assert self.now.pins.runs[name].ensembles == len(self.now.result().schedule)

    @rule(which=st.integers(0, 9))
    def open_a_download(self, which):
        name = list(self.files)[::-1][which % len(self.files)]
        asyncio.run(Files(self.now).open.deliver([(name, self.files[name])]))
        assert self.now.description.file == name

    @rule()
    def reload(self):
        shown, earlier = numbers(self.now.result()), self.visit
        self.visit = Visit(page(dict(parse_qsl(address.query_of(self.now)))))
        earlier.leave(goodbye=True)
        assert self.visit.continues(earlier.token)
        assert numbers(self.now.result()) == shown

    @invariant()
    def the_copies_give_what_is_shown(self):
        self.settle()
        name, content = Files(self.now)._file()
        scene = self.now.scene()
        shown = numbers(scene.run)
        assert shown[0] == scene.index + 1
        assert numbers(ea.load(content)) == shown
        assert numbers(ea.load(self.files.setdefault(name, content))) == shown
        with open(name, "wb") as file:
            file.write(content)
        assert sorted(pin.label for pin in self.now.pins.runs.values()) == sorted(self.pinned)

        script, link = copies.script(self.now), copies.link(self.now)
        exec(script["text"].replace("print(run)", ""), names := {})
        if numbers(names["run"]) != shown:
            assert self.now.state == "paused" and "past the moment" in script["notes"][0]
        if link["query"] is not None:
            (receiver := page(dict(parse_qsl(link["query"])), shared=False)).finish()
            if numbers(receiver.result()) != shown:
                whole = self.now.state in ENDED and self.now.description.repeatable
                assert not whole and any("moment" in n or "may differ" in n for n in link["notes"])
        else:
            assert "cannot hold" in link["notes"][0]
        assert bool(self.pinned) <= any("pinned runs" in note for note in script["notes"])


@pytest.mark.parametrize("visits", [2, pytest.param(25, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_any_visit_hands_on_what_it_shows(visits):
    seeded = settings(derandomize=True, deadline=None, database=None, stateful_step_count=10)
    run_state_machine_as_test(Visitor, settings=settings(seeded, max_examples=visits))
