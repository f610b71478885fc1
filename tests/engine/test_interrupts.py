"""Ctrl-C, sent at just the places where Python would lose it."""

import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module

import pytest
from numba.core.compiler_lock import global_compiler_lock

import ensemble_annealing as ea
from accuracy import assert_same_bits
from ensemble_annealing import interrupts
from ensemble_annealing.formats import netcdf

pytestmark = [
    pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning"),
    pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning"),
]
SMALL = {"sweeps": 20, "divergence": 0.2, "seed": 1}


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


class InAFinaliser:
    def __del__(self):
        ctrl_c()


def in_a_bare_except():
    with suppress(BaseException):
        ctrl_c()


def as_another_error():
    try:
        ctrl_c()
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None


def before(monkeypatch, owner, name, trouble, calls=(1,)):
    """Has the trouble happen before these calls of a function."""
    usual, count = getattr(owner, name), []

    def troubled(*arguments, **keywords):
        count.append(None)
        if len(count) in calls:
            trouble()
        return usual(*arguments, **keywords)

    monkeypatch.setattr(owner, name, troubled)


@pytest.fixture(scope="module")
def run():
    return ea.anneal(ea.Ising(4), **SMALL)


@pytest.mark.parametrize("trouble", [InAFinaliser, in_a_bare_except, as_another_error])
def test_a_dropped_ctrl_c_still_ends_the_run(trouble, monkeypatch):
    before(monkeypatch, ea.Annealer, "__next__", trouble, calls=[2])
    assert ea.anneal(ea.Ising(4), **SMALL).stop_reason == "interrupted"


def test_a_second_ctrl_c_spoils_neither_the_checkpoint_nor_the_result(run, tmp_path, monkeypatch):
    before(monkeypatch, netcdf, "encode", InAFinaliser, calls=[1, 2])
    stopped = ea.anneal(ea.Ising(4), **SMALL, checkpoint=tmp_path / "run.nc")
    assert stopped.stop_reason == ea.load(tmp_path / "run.nc").stop_reason == "interrupted"
    assert_same_bits(ea.resume(tmp_path / "run.nc"), run)


@pytest.mark.parametrize("trouble", [InAFinaliser, ctrl_c])
def test_ctrl_c_waits_for_a_file_to_be_written(run, trouble, tmp_path, monkeypatch):
    before(monkeypatch, os, "fsync", trouble)
    with pytest.raises(KeyboardInterrupt):
        run.save(tmp_path / "run.nc")
    assert_same_bits(ea.load(tmp_path / "run.nc"), run)


def test_ctrl_c_is_not_taken_for_a_damaged_file(run, monkeypatch):
    before(monkeypatch, netcdf, "_arrays", as_another_error)
    with pytest.raises(KeyboardInterrupt):
        ea.load(run.to_bytes())


def test_ctrl_c_leaves_no_module_half_imported(tmp_path, monkeypatch):
    (tmp_path / "struck.py").write_text("import signal; signal.raise_signal(2); whole = True")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(KeyboardInterrupt), ea.interruptible():
        import_module("struck")
    assert sys.modules.pop("struck").whole


@pytest.mark.skipif(os.name != "posix", reason="Windows cannot interrupt the wait for a lock")
def test_ctrl_c_does_not_wait_for_another_thread_to_compile():
    main, locked, stopped = threading.get_ident(), threading.Event(), threading.Event()

    def compile_for_long():
        with global_compiler_lock:
            locked.set()
            while sys._current_frames()[main].f_code.co_name != "acquire":
                stopped.wait(0.01)
            signal.pthread_kill(main, signal.SIGINT)
            return stopped.wait(60)

    with ThreadPoolExecutor(1) as pool:
        was_stopped_first = pool.submit(compile_for_long)
        locked.wait()
        with pytest.raises(KeyboardInterrupt), ea.interruptible(), global_compiler_lock:
            pass
        stopped.set()
        assert was_stopped_first.result()


@pytest.mark.parametrize(("patience", "expected"), [(1e9, ["went on"]), (-1, [])])
def test_only_a_late_second_ctrl_c_breaks_in(patience, expected, monkeypatch):
    monkeypatch.setattr(interrupts, "PATIENCE", patience)
    done = []
    with pytest.raises(KeyboardInterrupt), ea.interruptible():
        in_a_bare_except()
        ctrl_c()
        done.append("went on")
    assert done == expected


def test_the_programs_own_handler_is_called_once_and_kept():
    heard, hook = [], sys.unraisablehook

    def handler(number, frame):
        heard.append(number)
        sys.exit(7)

    usual = signal.signal(signal.SIGTERM, handler)
    try:
        with pytest.raises(SystemExit, match="7"), ea.uninterrupted():
            signal.raise_signal(signal.SIGTERM)
            heard.append("went on")
        assert heard == [signal.SIGTERM, "went on"]
        assert signal.getsignal(signal.SIGTERM) is handler
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        assert sys.unraisablehook is hook
    finally:
        signal.signal(signal.SIGTERM, usual)


def test_another_thread_is_left_alone(run):
    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt), ea.interruptible():
        in_a_bare_except()
        other = pool.submit(ea.anneal, ea.Ising(4), **SMALL).result()
    assert_same_bits(other, run)
