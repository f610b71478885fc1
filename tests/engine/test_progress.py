"""What a run shows while it goes, and what it says of its own length."""

import io
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numba
import pytest

import ensemble_annealing as ea
from accuracy import quietly
from ensemble_annealing.checks.advice import more_tempering
from ensemble_annealing.compiled.clock import working_time
from ensemble_annealing.execution import displays, spending
from ensemble_annealing.execution.allowance import Allowance, Goal

QUICK = {"divergence": 0.3, "seed": 1}


@pytest.fixture
def eager(monkeypatch):
    for display in (displays.Log, displays.Terminal, displays.Notebook):
        monkeypatch.setattr(display, "delay", 0)
        monkeypatch.setattr(display, "interval", 0)


@pytest.mark.parametrize("progress", [True, False])
def test_progress_can_be_asked_for(progress, capsys):
    ea.anneal(ea.Ising(4), progress=progress, **QUICK)
    assert ("100%" in capsys.readouterr().err) == progress


@pytest.mark.slow
def test_a_log_gets_whole_lines_with_the_phase_and_is_full_only_at_the_end(eager, capsys):
    ea.anneal(ea.Ising(16), tolerance=0.008, **QUICK)
    *lines, last = capsys.readouterr().err.split("\n")[:-1]
    assert re.fullmatch(r"Ising\(16\): 100%, annealing .*tempering .*", last)
    assert not any("100%" in line or "\r" in line for line in lines)
    assert any(re.search(r"\d%, tempering, about .* left, .*round trips", line) for line in lines)


def test_a_terminal_gets_one_line_that_is_redrawn(eager, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    ea.anneal(ea.Ising(4), **QUICK)
    shown = capsys.readouterr().err
    assert shown.count("\n") == 1 < shown.count("\r") and "[##########] 100%" in shown


def test_a_notebook_gets_one_output_of_text_and_nothing_on_the_stream(eager, capsys, monkeypatch):
    outputs = []

    def display(content, **_):
        outputs.append([content])
        return SimpleNamespace(update=lambda content, **_: outputs[-1].append(content))

    class Named(ea.Ising):
        def __repr__(self):
            return "<b>mine</b>"

    shell = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1))
    monkeypatch.setitem(sys.modules, "IPython", shell)
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    ea.anneal(Named(4), **QUICK)
    [versions] = outputs
    assert not capsys.readouterr().err
    assert "&lt;b&gt;mine&lt;/b&gt;: 100%" in versions[-1]["text/html"]


@pytest.mark.filterwarnings("error::ensemble_annealing.UnfinishedWarning")
def test_a_tolerance_out_of_reach_is_said_to_be_so_and_is_not_advised():
    with pytest.raises(ea.UnfinishedWarning, match="1e-08 would take more than a day") as raised:
        ea.anneal(ea.Ising(8), tolerance=1e-8, progress=False, **QUICK)
    short = quietly(ea.Ising(8), tolerance=1e-8, max_seconds=0.5, **QUICK)
    for run in (raised.value.run, short):
        advised = [message.advice["tolerance"] for message in run.warnings if message.advice]
        assert advised and min(advised) > 1e-6


def test_advice_within_reach_is_left_alone():
    run = quietly(ea.Ising(4), **QUICK)
    run.warnings.append(advice := more_tempering(ea.EquilibrationWarning, "It lags.", 0.01))
    spending.advise_within_a_day(run)
    assert run.warnings == [advice]


def test_compiling_uses_up_no_budget():
    @numba.extending.overload(slow := lambda x: x)
    def _slowly(x):
        time.sleep(0.5)
        return lambda x: x

    allowance, start = Allowance(Goal(max_seconds=0.4)), time.monotonic()
    numba.njit(lambda x: slow(x))(1)
    assert time.monotonic() - start > 0.5 and allowance.deadline > working_time()


def test_compiling_in_another_thread_never_turns_the_clock_back():
    readings = [working_time()]
    with ThreadPoolExecutor(1) as other:
        compilation = other.submit(numba.njit(lambda x: x * x + 1), 1.0)
        while not compilation.done():
            readings.append(working_time())
    readings.append(working_time())
    assert readings == sorted(readings)


@pytest.mark.parametrize("stream", [None, SimpleNamespace(write=len), "closed"])
def test_no_stream_of_errors_ends_a_run(stream, eager, monkeypatch):
    if stream == "closed":
        (stream := io.StringIO()).close()
    monkeypatch.setattr(sys, "stderr", stream)
    assert ea.anneal(ea.Ising(4), **QUICK).stop_reason == "finished"


def test_compiling_is_announced_once_it_takes_a_while(capsys):
    class Slow(ea.Ising):
        def _observe(self, states):
            if not vars(self).get("compiled"):
                vars(self)["compiled"] = time.sleep(1.1) or numba.njit(lambda: 1)()
            return {}

    run = ea.anneal(Slow(4), sweeps=200, **QUICK)
    assert capsys.readouterr().err.count("compiling, which takes") == 1
    assert run.spent["compiling"]["seconds"] > 0


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0.26, "0.3 s"), (95, "95 s"), (600, "10 min"), (9e4, "25 hours"), (1e9, "32 years")],
)
def test_durations(seconds, words):
    assert displays.duration(seconds) == words
