import threading

import pytest

import ensemble_annealing as ea
from accuracy import assert_same_bits, quietly


def background(**settings):
    run = ea.BackgroundRun(ea.Annealer(ea.Ising(8), divergence=0.2, seed=1, **settings))
    events = []
    run.subscribe(events.append)
    return run, events


def test_subscribers_get_every_event_in_another_thread():
    run, events = background()
    threads = set()
    run.subscribe(lambda event: threads.add(threading.current_thread()))
    run.start()
    result = run.result()
    assert [event.index for event in events] == list(result.schedule.index)
    (worker,) = threads
    assert worker is not threading.current_thread()
    assert not worker.is_alive()
    assert run.state == "finished"


def test_stepping_and_pausing_do_not_change_the_result():
    run, events = background()
    for steps in (1, 2, 3):
        run.step()
        assert run.wait(60)
        assert (len(events), run.state) == (steps, "paused")
    with pytest.warns(ea.AnnealingWarning, match="not finished"):
        assert len(run.result().schedule) == 3
    run.subscribe(lambda event: event.index == 6 and run.pause())
    run.resume()
    run.wait()
    assert len(events) == 7
    run.resume()
    assert_same_bits(run.result(), quietly(ea.Ising(8), divergence=0.2))


@pytest.mark.parametrize("paused", [False, True])
def test_stop_ends_an_endless_ensemble(paused):
    run, events = background(sweeps=10**10)
    run.start()
    if paused:
        run.pause()
        assert run.wait(60)
    run.stop()
    assert run.wait(60)
    assert (run.state, events) == ("stopped", [])
    assert run.result(wait=False).stop_reason == "stopped"


def test_an_error_is_kept_with_the_run_so_far():
    run, _ = background()
    run.subscribe(lambda event: 1 / (2 - event.index))
    with pytest.raises(ZeroDivisionError):
        run.start().result()
    assert run.state == "failed"
    assert len(run.result(wait=False).schedule) == 3


def test_a_subscription_can_end():
    run, _ = background()
    seen = []
    cancel = run.subscribe(lambda event: (seen.append(event.index), cancel()))
    run.start().result()
    assert seen == [0]


@pytest.mark.parametrize("wrong", [ea.Ising(4), ea.Annealer, ea.anneal, iter([]), None])
def test_what_is_no_method_is_refused(wrong):
    with pytest.raises(ValueError, match=r"such as Annealer\(model\)"):
        ea.BackgroundRun(wrong)
