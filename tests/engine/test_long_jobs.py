"""Runs of slow functions: they advance however often they are stopped, and keep to their budgets.

No function here is really slow. A call moves a false clock on instead.
"""

import lzma
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ensemble_annealing as ea
from accuracy import assert_same_bits
from ensemble_annealing.compiled.clock import compiling
from ensemble_annealing.execution import allowance, trails
from ensemble_annealing.execution.executors import Remote
from ensemble_annealing.methods import checkpoints
from ensemble_annealing.models import memo
from ensemble_annealing.models.continuous import remembering

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
slow = pytest.mark.slow


class Meter:
    """Counts calls, charges for them, and presses Ctrl-C."""

    def __init__(self):
        self.calls, self.cost, self.seconds, self.stop_at = 0, 0.0, 0.0, np.inf

    def __call__(self, calls=1):
        self.calls, self.seconds = self.calls + calls, self.seconds + calls * self.cost
        if self.calls >= self.stop_at:
            self.stop_at = np.inf
            raise KeyboardInterrupt


@pytest.fixture
def meter(monkeypatch):
    meter, true = Meter(), time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: true() + meter.seconds)
    monkeypatch.setattr(compiling, "latest_reading", compiling.latest_reading)
    return meter


def gaussian(meter, dim=2, **more):
    def log_likelihood(x):
        meter(len(x) if x.ndim == 2 else 1)
        return -0.5 * (x * x).sum(axis=-1)

    return ea.Posterior(log_likelihood, [(-10, 10)] * dim, **more)


def mostly_forbidden(meter):
    return ea.Posterior(lambda x: meter() or (-x @ x if x[0] > 9 else -np.inf), [(-10, 10)] * 2)


class Ring(ea.Model):
    def __init__(self, meter, sites=6):
        self.meter, self.sites, self.log_volume = meter, sites, sites * np.log(2)
        self.effort = ea.Effort(sweeps=10, most_sweeps=40, divergence=0.4, checking=0.2)

    def random_state(self, rng):
        return 2 * rng.integers(0, 2, self.sites) - 1

    def energy(self, state):
        return -float(state[1:] @ state[:-1] + state[0] * state[-1])


class Proposing(Ring):
    def energy(self, state):
        self.meter()
        return super().energy(state)

    def propose(self, state, rng):
        state[rng.integers(self.sites)] = 2 * rng.integers(2) - 1
        return state


def flip(state, rng, metropolis):
    i = rng.integers(0, len(state))
    if metropolis.accept(2 * state[i] * (state[i - 1] + state[(i + 1) % len(state)])):
        state[i] *= -1


class Stepping(Ring):
    def step(self, state, rng, metropolis):
        self.meter()
        flip(state, rng, metropolis)


class Compiled(Ring):
    step = staticmethod(numba.njit(flip))


class Wayward(Proposing):
    """It has a generator of its own, and finds its energies all at once."""

    def __init__(self, meter):
        super().__init__(meter)
        self._own = np.random.default_rng(1)

    def random_state(self, rng):
        return super().random_state(self._own)

    def energies(self, states):
        return np.array([self.energy(state) for state in states])


JOBS = {
    "importance": (gaussian, {}),
    "walkers": (gaussian, {"walkers": 16}),
    "vectorised": (lambda meter: gaussian(meter, vectorised=True), {"walkers": 16}),
    "gradient": (lambda meter: gaussian(meter, gradient=np.negative), {"walkers": 16}),
    "forbidden": (mostly_forbidden, {"walkers": 16, "max_calls": 50_000}),
    "propose": (Proposing, {}),
    "step": (Stepping, {}),
}
EVERY_JOB = [pytest.param(name, marks=() if name == "step" else slow) for name in JOBS]


def stopped_every(calls, meter, start, resume, path):
    """The result, and the number of stops."""
    for stops in range(100):
        meter.stop_at = meter.calls + calls
        try:
            result = resume(path) if path.exists() else start(checkpoint=path)
        except KeyboardInterrupt:
            continue
        if result.stop_reason != "interrupted":
            meter.stop_at = np.inf
            return result, stops
    pytest.fail("the job does not advance")


def test_a_round_that_is_longer_than_the_time_between_stops_gets_done(meter, tmp_path):
    model = gaussian(meter, 5)
    whole, meter.calls = ea.anneal(model, walkers=64, seed=1), 0
    run, stops = stopped_every(
        50_000,
        meter,
        lambda **more: ea.anneal(model, walkers=64, seed=1, **more),
        lambda path: ea.resume(path, model),
        tmp_path / "run.nc",
    )
    assert_same_bits(run, whole)
    assert stops == whole.calls // 50_000
    assert meter.calls < whole.calls + 100
    assert sum(phase["calls"] for phase in run.spent.values()) == run.calls


@slow
@pytest.mark.parametrize("name", JOBS)
def test_a_slow_job_that_is_stopped_in_every_phase_ends_with_the_same_bits(
    name, meter, tmp_path, monkeypatch
):
    monkeypatch.setattr(checkpoints, "SHORTEST_INTERVAL", 1e6)  # so only stops are saved
    make, given = JOBS[name]
    model = make(meter)
    whole = ea.anneal(model, seed=1, **given)
    needed, meter.calls, meter.cost = meter.calls, 0, 0.002
    run, stops = stopped_every(
        needed // 7,
        meter,
        lambda **more: ea.anneal(model, seed=1, progress=False, **given, **more),
        lambda path: ea.resume(path, model, progress=False),
        tmp_path / "run.nc",
    )
    assert_same_bits(run, whole)
    assert stops >= 6
    assert meter.calls < 1.1 * needed


@slow
def test_so_do_a_refinement_and_a_phase_diagram(meter, tmp_path):
    def tilted(tilt):
        return ea.Potential(lambda x: meter() or x[0] ** 2 - tilt * x[0], [(-2, 2)])

    model = gaussian(meter)
    first = ea.anneal(model, walkers=16, sweeps=20, seed=1)
    jobs = {
        model: lambda **more: ea.refine(first, seed=2, progress=False, **more),
        tilted: lambda **more: ea.phase_diagram(
            tilted, control=(0, 1), beta=1, tolerance=0.3, seed=1, progress=False, **more
        ),
    }
    for number, (code, start) in enumerate(jobs.items()):
        meter.calls = 0
        whole = start()
        needed, meter.calls = meter.calls, 0

        def resume(path, code=code):
            return ea.resume(path, code, progress=False)

        result, stops = stopped_every(needed // 5, meter, start, resume, tmp_path / f"{number}.nc")
        assert stops >= 4
        assert meter.calls < 1.1 * needed
        if code is model:
            assert_same_bits(result, whole)
        else:
            assert result.log_z(0.7, 0.5) == whole.log_z(0.7, 0.5)


@slow
def test_a_kill_loses_less_than_a_minute(meter, tmp_path):
    """At each call, the file on the disk is all that a kill would leave."""
    path, left = tmp_path / "run.nc", {}

    def log_likelihood(x):
        meter()
        if meter.calls in (1500, 6000, whole.calls - 300):
            left[meter.calls] = path.read_bytes()
        return -0.5 * (x * x).sum()

    whole, meter.calls = ea.anneal(gaussian(meter), walkers=8, seed=1), 0
    meter.cost, model = 0.005, ea.Posterior(log_likelihood, [(-10, 10)] * 2)
    ea.anneal(model, walkers=8, seed=1, checkpoint=path, progress=False)
    assert len(left) == 3
    for calls, content in left.items():
        path.write_bytes(content)
        meter.calls, meter.cost = 0, 0.0
        assert_same_bits(ea.resume(path, gaussian(meter)), whole)
        assert 0.005 * (calls + meter.calls - whole.calls) < 10


def test_a_checkpoint_from_the_first_draws_is_resumed_and_not_opened(meter, tmp_path):
    path, model, meter.stop_at = tmp_path / "run.nc", gaussian(meter), 1000
    with pytest.raises(KeyboardInterrupt):
        ea.anneal(model, walkers=8, sweeps=2, seed=1, checkpoint=path)
    with pytest.raises(ea.NotBegun, match="first draws: resume it"):
        ea.load(path)
    with pytest.raises(ValueError, match="give the model again"):
        ea.resume(path)
    with pytest.raises(ValueError, match="another model"):
        ea.resume(path, gaussian(meter, 3))
    meter.calls = 0
    run = ea.resume(path, model)
    assert meter.calls < run.calls - 900
    assert_same_bits(run, ea.anneal(model, walkers=8, sweeps=2, seed=1))


@slow
def test_nothing_is_asked_twice_of_a_slow_model_with_ways_of_its_own(meter):
    meter.cost = 0.02
    run = ea.anneal(Wayward(meter), max_calls=20_000, seed=1, progress=False)
    assert meter.calls == run.calls <= 20_000
    assert ea.anneal(Wayward(meter), max_seconds=600, seed=1, progress=False).calls > 15_000
    exact = np.log((2 * np.cosh(1)) ** 6 + (2 * np.sinh(1)) ** 6)
    assert abs(run.dos.log_z(1) - exact) < 4 * run.dos.log_z_error(1)


def test_an_error_in_the_first_draws_loses_nothing(meter, tmp_path):
    def log_likelihood(x):
        meter()
        if meter.calls == 1000:
            raise ValueError("hiccup")
        return -x @ x

    path, model = tmp_path / "run.nc", ea.Posterior(log_likelihood, [(-3, 3)])
    meter.cost = 0.001
    with pytest.raises(ValueError, match="hiccup"):
        ea.anneal(model, walkers=8, sweeps=2, seed=1, checkpoint=path, progress=False)
    meter.cost = 0.0
    assert ea.resume(path, model, progress=False).calls > meter.calls - 30


@pytest.mark.parametrize("name", ["first-draws", "mid-round"])
def test_journals_of_format_8_keep_being_taken_up(name, meter, tmp_path):
    """`gaussian` with little effort, stopped after 150 calls, and 4,000 into its tempering."""
    path, model = tmp_path / "run.nc", gaussian(meter)
    stored = Path(__file__).parent / "stored" / "journals" / "8" / f"{name}.nc.xz"
    path.write_bytes(lzma.decompress(stored.read_bytes()))
    run = ea.resume(path, model)
    assert abs(run.dos.log_z(1) - np.log(2 * np.pi / 400)) < 4 * run.dos.log_z_error(1)
    assert meter.calls < run.calls - {"first-draws": 100, "mid-round": 18_500}[name]


@slow
def test_a_built_in_model_goes_on_within_an_ensemble(tmp_path):
    given = {"sweeps": 100_000, "schedule": [0.3], "seed": 1}
    annealer, slices = ea.Annealer(ea.Ising(8), **given), []
    annealer.between_slices(lambda: slices.append(0))
    whole = [*annealer] and annealer.result(quiet=True)

    def stop_before_the_last():
        if slices.pop() == len(slices):
            raise KeyboardInterrupt

    assert len(slices) > 2
    annealer = ea.Annealer(ea.Ising(8), **given)
    annealer.between_slices(stop_before_the_last)
    with pytest.raises(KeyboardInterrupt):
        list(annealer)
    annealer.end("stopped")
    part = annealer.result(quiet=True)
    assert 0.5 < part.spent["annealing"]["sweeps"] / whole.spent["annealing"]["sweeps"] < 1
    part.save(tmp_path / "run.nc")
    resumed = ea.resume(tmp_path / "run.nc")
    assert_same_bits(resumed, whole)
    assert resumed.spent["annealing"]["sweeps"] == whole.spent["annealing"]["sweeps"]


@pytest.fixture
def short_turns(monkeypatch):
    def shorten():
        monkeypatch.setattr(memo, "SHORTEST_TURN", 0.005)
        monkeypatch.setattr(allowance, "LONGEST_TURN", 0.01)

    return shorten


@slow
@pytest.mark.parametrize("where", ["threads", "thread pool", "processes"])
def test_where_a_slice_is_broken_off_changes_nothing(where, short_turns):
    models = Compiled(None, 40), gaussian(lambda calls: None)
    wholes = [ea.anneal(model, walkers=16, seed=1, threads=1) for model in models]
    short_turns()
    spawning = ProcessPoolExecutor(2, get_context("spawn"))
    with spawning if where == "processes" else ThreadPoolExecutor(3) as pool:
        for model, whole in list(zip(models, wholes, strict=True))[where == "processes" :]:
            executor = None if where == "threads" else pool
            assert_same_bits(ea.anneal(model, walkers=16, seed=1, executor=executor), whole)


def dear_gaussian():
    @numba.njit
    def dear(x):
        total = 0.0
        for k in range(100_000):
            total += np.sin(x[0] + k)
        return -0.5 * (x * x).sum() + 1e-300 * total

    return ea.Posterior(dear, [(-10, 10)] * 2)


@slow
def test_a_worker_that_finds_a_compiled_function_slow_says_so():
    """Each turn sends it a fresh copy of the model."""
    model, memory = dear_gaussian(), memo.Memo()
    states = model.random_states(2000, np.random.default_rng(1))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        remote = Remote(pool, model.kernel())
        for _ in range(3):
            memory.next_turn(0.25)
            with suppress(memo.TimeIsUp):
                remote.each([partial(model._energies, states)], memory)
    assert len(memory.known) > 10


@slow
def test_a_compiled_function_that_proves_slow_is_broken_off_too(monkeypatch, short_turns):
    quick = ea.Posterior(numba.njit(lambda x: -0.5 * (x * x).sum()), [(-10, 10)] * 2)
    whole, pauses = ea.anneal(quick, walkers=8, sweeps=8, seed=1), []
    monkeypatch.setattr(remembering, "GLANCE", 0.02)
    short_turns()
    annealer = ea.Annealer(dear_gaussian(), walkers=8, sweeps=8, seed=1)
    annealer.between_slices(lambda: pauses.append(annealer.begun))
    list(annealer)
    assert pauses.count(False) > 3
    assert_same_bits(annealer.result(quiet=True), whole)


@pytest.mark.parametrize("name", ["importance", "vectorised", "forbidden", "propose", "step"])
def test_too_few_seconds_are_refused(name, meter, tmp_path):
    model, meter.cost = JOBS[name][0](meter), 0.02
    with pytest.raises(ValueError, match="max_seconds = 5 is too small"):
        ea.anneal(model, max_seconds=5, progress=False, checkpoint=tmp_path / "run.nc")
    assert meter.seconds < (7 if name == "step" else 5)
    assert not list(tmp_path.glob("*.nc"))


@slow
@pytest.mark.parametrize("seconds", [200, 450])
@pytest.mark.parametrize("name", JOBS)
def test_seconds_hold_and_the_reason_agrees_with_the_warnings(name, seconds, meter):
    make, given = JOBS[name]
    model, meter.cost = make(meter), 0.02 if name in ("importance", "walkers") else 0.005
    run = ea.anneal(model, seed=1, progress=False, **given | {"max_seconds": seconds})
    assert meter.seconds < seconds
    unfinished = any(doubt.category is ea.UnfinishedWarning for doubt in run.warnings)
    assert unfinished == (run.stop_reason == "budget")


@pytest.mark.parametrize("given", [{"max_calls": 3100}, {"max_seconds": 62}])
def test_a_run_whose_budget_leaves_no_room_for_scouts_has_not_finished(given, meter):
    meter.cost = 0.02
    run = ea.anneal(gaussian(meter), seed=1, progress=False, **given)
    assert run.stop_reason == "budget"
    assert any(doubt.category is ea.UnfinishedWarning for doubt in run.warnings)


def test_too_few_calls_are_refused_before_any(meter):
    for model in (Stepping(meter, 2000), Compiled(meter, 2000), Proposing(meter)):
        with pytest.raises(ValueError, match="max_calls must be at least"):
            ea.anneal(model, max_calls=5000 if isinstance(model, Proposing) else 20_000)
    assert meter.calls == 0


@pytest.mark.parametrize("name", EVERY_JOB)
def test_calls_hold_from_the_first(name, meter):
    make, given = JOBS[name]
    for budget in (35_000, 60_000) if name == "step" else (14_000, 30_000):
        model, meter.calls = make(meter), 0
        run = ea.anneal(model, seed=1, **given | {"max_calls": budget})
        assert meter.calls <= run.calls <= budget
    meter.calls = 0
    ea.refine(run, max_calls=3000, seed=2)
    assert meter.calls <= 3000


@pytest.mark.parametrize("endless", ["sweeps", "exchanges"])
def test_endless_work_takes_little_memory_and_can_be_stopped(endless):
    if endless == "sweeps":
        annealer, slices = ea.Annealer(ea.Ising(8), sweeps=10**12, seed=1), []
    else:
        annealer, slices = ea.Tempering(ea.Ising(8), [0, 0.1], exchanges=10**12, seed=1), []

    def stop_soon():
        if endless == "sweeps" or annealer._runner.sweeps > 10**5:
            slices.append(tracemalloc.get_traced_memory()[1])
        if len(slices) == 5:
            raise KeyboardInterrupt

    ea.anneal(ea.Ising(8), sweeps=1, schedule=[0.1])
    annealer.between_slices(stop_soon)
    tracemalloc.start()
    with pytest.raises(KeyboardInterrupt):
        next(annealer)
    tracemalloc.stop()
    assert slices[-1] < 2**28


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 20), st.integers(1, 20)), min_size=1), st.integers(1, 50))
def test_slices_make_up_their_blocks(lengths, longest):
    blocks, records, sweeps = [], 0, 0
    for pieces in trails.slices(lengths, longest):
        assert 0 < sum(np.prod(piece.length) for piece in pieces) <= longest
        for piece in pieces:
            records += piece.recorded * piece.length[0]
            sweeps += np.prod(piece.length)
            if piece.ends_block:
                blocks.append((records, sweeps / records))
                records = sweeps = 0
    assert blocks == lengths
