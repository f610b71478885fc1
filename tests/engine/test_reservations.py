import os
import subprocess
import sys
from contextlib import ExitStack
from functools import partial

import pytest

import ensemble_annealing as ea
from accuracy import assert_same_bits
from ensemble_annealing import reservations
from rivals import reserved_by_another

SMALL = {"sweeps": 20, "divergence": 0.2, "seed": 1}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def annealer(**settings):
    return ea.Annealer(ea.Ising(4), **SMALL | settings, checkpoint="run.nc")


def test_a_checkpoint_is_refused_until_the_process_that_has_it_is_killed(tmp_path):
    with reserved_by_another("run.nc") as other:
        with pytest.raises(ValueError, match=f"run.nc is in use by process {other.pid} on"):
            annealer()
        with pytest.raises(ValueError, match="in use"):
            ea.resume(tmp_path / ".." / tmp_path.name / "run.nc")
        ea.Reservation("run").release()
    assert len(os.listdir()) == 1
    finished = annealer()
    list(finished)
    assert os.listdir() == ["run.nc"]


def test_a_method_reserves_its_checkpoint_from_the_first_write_to_the_last(monkeypatch):
    def is_free():
        with monkeypatch.context() as patch:
            patch.setattr(os, "getpid", lambda: 0)
            return not reservations._holder(method._checkpoints.path)

    method = annealer()
    assert is_free()
    next(method)
    assert not is_free()
    method.end("stopped")
    assert is_free()
    ea.Reservation("dropped.nc")
    assert os.listdir() == ["run.nc"]


def test_an_abandoned_method_is_resumed_and_no_longer_writes():
    abandoned = annealer()
    next(abandoned)
    assert_same_bits(ea.resume("run.nc"), ea.anneal(ea.Ising(4), **SMALL))
    with pytest.warns(ea.CheckpointWarning, match="a later run has taken over"):
        abandoned.end("stopped")
    assert ea.load("run.nc").stop_reason == "finished"


def test_of_two_methods_with_one_new_file_the_second_to_write_is_refused():
    first, second = annealer(seed=1), annealer(seed=2)
    next(first)
    with pytest.raises(ValueError, match="exists"):
        next(second)
    assert ea.load("run.nc").seed == 1


def test_a_process_on_another_machine_counts_while_it_touches_its_mark(monkeypatch):
    monkeypatch.setattr(reservations, "HEARTBEAT", 0.01)
    with monkeypatch.context() as patch:
        patch.setattr("socket.gethostname", lambda: "node-7.cluster")
        living = ea.Reservation("run.nc")
    with pytest.raises(ValueError, match=r"on node-7\.cluster"):
        ea.Reservation("run.nc")
    (mark,) = os.listdir()
    living.release()
    open(mark, "x").close()  # as a kill leaves it
    monkeypatch.setattr(reservations, "SILENCE", 0.03)
    with ea.Reservation("run.nc"):
        assert not os.path.exists(mark)


def test_a_later_process_with_the_same_number_does_not_count(monkeypatch):
    monkeypatch.setattr(reservations, "SILENCE", 0)
    open(f".run.nc.lock-{os.getppid()}-1-ab-{reservations._machine()}", "x").close()
    ea.Reservation.check("run.nc")
    assert os.listdir() == []


RIVAL = """
import sys
from ensemble_annealing import Reservation
for name in sys.stdin:
    try:
        held = Reservation(name.strip())
    except ValueError:
        held = None
    print(int(bool(held)), flush=True)
"""


@pytest.mark.slow
def test_of_many_that_come_at_once_exactly_one_wins():
    with ExitStack() as stack:
        start = partial(subprocess.Popen, stdin=-1, stdout=-1, text=True, bufsize=1)
        rivals = [stack.enter_context(start([sys.executable, "-c", RIVAL])) for _ in range(4)]
        for index in range(100):
            for rival in rivals:
                print(f"{index}.nc", file=rival.stdin)
            assert sum(int(rival.stdout.readline()) for rival in rivals) == 1
