import errno
import json
import lzma
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import ensemble_annealing as ea
from accuracy import assert_right, assert_same_bits, quietly, z_score

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
FAMILIES = [ea.Canonical(), ea.Tsallis(), ea.Fermi(), ea.Step(), ea.Microcanonical()]
STORED = Path(__file__).parent / "stored"
QUICK = {"divergence": 1.0, "sweeps": 12, "walkers": 6}


class Coins(ea.Model):
    def random_state(self, rng):
        return rng.random(6) < 0.5

    def energy(self, state):
        return state.sum()

    def propose(self, state, rng):
        state[rng.integers(6)] = rng.random() < 0.5
        return state


def posterior(width=1.0):
    return ea.Posterior(lambda x: -(x @ x) / width, [stats.uniform(-5, 10)] * 2, names=["a", "b"])


MODELS = {
    "ising": lambda: ea.Ising((3, 4)),
    "potts": lambda: ea.Potts(3, q=3),
    "oscillator": lambda: ea.Oscillator(2),
    "schwefel": ea.Schwefel,
    "glass": lambda: ea.SpinGlass(np.triu(np.random.default_rng(0).normal(size=(8, 8)), 1), 0.1),
    "protein": lambda: ea.GoProtein("hairpin"),
    "posterior": posterior,
    "own": Coins,
}
METHODS = {
    "anneal": lambda model: quietly(model, **QUICK),
    "tempering": lambda model: ea.parallel_tempering(
        model, [0, 0.01], start=quietly(model, ea.Canonical(0.01), **QUICK), exchanges=20, seed=1
    ),
    "nested": lambda model: ea.nested_sampling(model, walkers=2, sweeps=2, seed=1, progress=False),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", MODELS)
def test_every_run_comes_back_whole(name, method, tmp_path):
    run = METHODS[method](MODELS[name]())
    run.save(tmp_path / "run.nc")
    loaded = ea.load(ea.load(tmp_path / "run.nc").to_bytes())
    assert_same_bits(run, loaded)
    assert (type(loaded), repr(loaded), loaded.settings) == (type(run), repr(run), run.settings)
    assert loaded.dos.beta_range == run.dos.beta_range
    np.testing.assert_array_equal(loaded.sample(0.005, 5), run.sample(0.005, 5))
    for observable in [*run.model.observables, np.sum]:
        assert loaded.average(observable, 0.005) == pytest.approx(run.average(observable, 0.005))
    if method == "tempering":
        assert (list(loaded.swap_rates), loaded.round_trips) == (
            list(run.swap_rates),
            run.round_trips,
        )


@pytest.mark.parametrize(
    ("name", "ensemble"),
    [
        *((name, None) for name in MODELS),
        *(("ising", ensemble) for ensemble in FAMILIES[1:]),
        ("schwefel", ea.Step()),
    ],
    ids=str,
)
@pytest.mark.slow
def test_a_resumed_run_is_the_uninterrupted_one(name, ensemble, tmp_path):
    model, path = MODELS[name](), tmp_path / "run.nc"
    whole = quietly(model, ensemble, **QUICK)
    for events in (0, 2):
        annealer = ea.Annealer(model, ensemble, seed=1, **QUICK)
        for _ in range(events):
            next(annealer)
        annealer.result().save(path)
        ea.load(path).save(path)
        own = MODELS[name]() if name in ("posterior", "own") else None
        assert_same_bits(ea.resume(path, own, progress=False), whole)
        assert_same_bits(ea.resume(path), whole)  # now finished, so it needs no model


@pytest.mark.slow
def test_killed_again_and_again(tmp_path):
    path, rng = tmp_path / "run.nc", np.random.default_rng(0)
    script = (
        "import os, sys, ensemble_annealing as ea\n"
        "from ensemble_annealing.methods import checkpoints\n"
        "checkpoints.SHORTEST_INTERVAL = checkpoints.WORK_PER_WRITE = 0\n"
        "if os.path.exists(sys.argv[1]): ea.resume(sys.argv[1])\n"
        "else: ea.anneal(ea.Ising(5), seed=1, checkpoint=sys.argv[1])\n"
    )
    whole, lengths = quietly(ea.Ising(5)), []
    for _ in range(3):
        before = path.exists() and path.stat().st_mtime_ns
        child = subprocess.Popen([sys.executable, "-c", script, path])
        while child.poll() is None and (path.exists() and path.stat().st_mtime_ns) == before:
            time.sleep(0.01)
        time.sleep(rng.uniform(0.2, 0.6))
        child.send_signal(signal.SIGKILL)
        child.wait()
        lengths.append(len(ea.load(path).schedule))
    assert lengths == sorted(lengths)
    assert lengths[0] < len(whole.schedule)
    assert_same_bits(ea.resume(path, progress=False), whole)


def test_a_users_function_must_be_given_again_and_be_the_same(tmp_path):
    annealer = ea.Annealer(posterior(), seed=1, **QUICK)
    next(annealer)
    annealer.result().save(tmp_path / "run.nc")
    with pytest.raises(ValueError, match="give the model again"):
        ea.resume(tmp_path / "run.nc")
    with pytest.raises(ValueError, match="another model"):
        ea.resume(tmp_path / "run.nc", posterior(width=2))


def test_a_failing_function_leaves_a_checkpoint_to_go_on_from(tmp_path):
    class Flaky(Coins):
        moves = 0

        def propose(self, state, rng):
            self.moves += 1
            if self.moves == 6100:  # after the 6,000 of the test of balance
                raise OSError("the licence server is down")
            return super().propose(state, rng)

    with pytest.raises(OSError, match="licence") as raised:
        ea.anneal(Flaky(), seed=1, checkpoint=tmp_path / "run.nc", **QUICK)
    assert raised.value.run.stop_reason == ea.load(tmp_path / "run.nc").stop_reason == "failed"
    assert_same_bits(ea.resume(tmp_path / "run.nc", Coins()), quietly(Coins(), **QUICK))


def test_a_full_disk_leaves_the_last_good_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    first, path = quietly(ea.Ising(4), **QUICK), tmp_path / "run.nc"
    first.save(path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*run\.nc"):
        quietly(ea.Ising(5), **QUICK).save(path)
    with pytest.warns(ea.AnnealingWarning, match="checkpoint was not written"):
        run = ea.anneal(ea.Ising(4), checkpoint=tmp_path / "other.nc", **QUICK)
    assert run.stop_reason == "finished"
    assert_same_bits(ea.load(path), first)
    assert list(tmp_path.iterdir()) == [path]


def test_a_checkpoint_never_replaces_a_file(tmp_path):
    (tmp_path / "run.nc").write_text("a week of work")
    for path in (tmp_path / "run.nc", tmp_path, tmp_path / "nowhere" / "run.nc"):
        with pytest.raises(ValueError, match="checkpoint"):
            ea.Annealer(ea.Ising(4), checkpoint=path)


@pytest.fixture
def stored(tmp_path):
    quietly(ea.Ising(4), **QUICK).save(tmp_path / "run.nc")
    return tmp_path / "run.nc"


def test_plain_xarray_opens_it(stored):
    dataset, run = xr.load_dataset(stored), ea.load(stored)
    assert dataset.attrs["format_version"] == 8
    assert float(dataset.log_g.sel(energy=-32)) == run.dos.log_g[0]
    assert list(dataset.schedule_beta) == list(run.schedule.beta)


def test_bad_files_are_named_for_what_they_are(stored, tmp_path):
    content = stored.read_bytes()
    for bad, message in [(content[:-500], "truncated"), (b"", "empty"), (b"E,g\n", "no netCDF")]:
        with pytest.raises(ValueError, match=message):
            ea.load(bad)
    with pytest.raises(ValueError, match="cannot read"):
        ea.load(tmp_path / "missing.nc")
    xr.Dataset({"rain": ("day", [1.0])}).to_netcdf(tmp_path / "weather.nc", engine="h5netcdf")
    with pytest.raises(ValueError, match="something else"):
        ea.load(tmp_path / "weather.nc")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: file.attrs.modify("format_version", 99), "newer"),
        (lambda file: file.pop("log_g"), "damaged"),
        (lambda file: file["states"].write_direct(np.ones(file["states"].shape, "i1")), "energies"),
        (lambda file: file.update(other=h5py.ExternalLink("weather.nc", "/")), "link"),
        (lambda file: file.create_dataset("huge", (2**40,), chunks=(16,), dtype="f"), "limit"),
    ],
)
def test_altered_files_are_refused(stored, change, message):
    with h5py.File(stored, "r+") as file:
        change(file)
    with pytest.raises(ValueError, match=message):
        ea.load(stored)


def test_format_version_1_keeps_opening(tmp_path):
    path = shutil.copy(STORED / "version-1.nc", tmp_path)
    run = ea.load(path)
    assert (run.model, run.seed, len(run.schedule)) == (ea.Ising(4), 1, 2)
    assert run.dos.log_z(0.1) == xr_log_z(path, 0.1)
    assert run.average("magnetisation", 0.1) == pytest.approx(
        run.average(lambda s: abs(s.mean()), 0.1)
    )
    finished = ea.resume(path)
    assert finished.stop_reason == "finished"
    assert abs(z_score(finished.dos, finished.model.exact_dos())) < 4


@pytest.mark.parametrize(
    "file", sorted(STORED.glob("*/*.nc.xz")), ids=lambda file: "-".join(file.parts[-2:])
)
def test_earlier_formats_open_whole_and_resume(file, tmp_path):
    """`results.json` has what the release that wrote each file made of it."""
    name, path = file.name.removesuffix(".nc.xz"), tmp_path / "run.nc"
    known = json.loads(file.with_name("results.json").read_text())[name]
    path.write_bytes(lzma.decompress(file.read_bytes()))
    for run in (ea.load(path), ea.load(ea.load(path).to_bytes())):
        beta = known["beta"]
        found = {
            "log_z": run.dos.log_z(beta),
            "log_z_error": run.dos.log_z_error(beta),
            "ensembles": len(run.schedule),
            "average": run.average(np.sum, beta),
            "average_error": run.average_error(np.sum, beta),
        }
        assert found == pytest.approx({key: known[key] for key in found}, rel=1e-5)
    if "resumed_log_z" in known:
        model = None if run.model.has_code else posterior()
        run = ea.resume(path, model, progress=False)
        assert run.stop_reason == "finished"
        # Another processor rounds differently, and then follows other chains.
        assert abs(run.dos.log_z(1) - known["resumed_log_z"]) < 4 * run.dos.log_z_error(1)


def test_an_earlier_magnet_keeps_the_order_parameter_of_its_samples():
    """That had all three components, where the easy axis now leaves one."""
    old = ea.load(lzma.decompress((STORED / "4" / "unfinished-easy-axis.nc.xz").read_bytes()))
    today = ea.Magnet(old.model.lattice, "heisenberg", -1, 0, 0.5)
    across = np.roll(today.ordered_state, 1, axis=1)[None]
    assert today.order_parameter(across) == pytest.approx(0)
    for run in (old, ea.load(old.to_bytes(), today)):
        assert run.model.order_parameter(across) == pytest.approx(1)
    merged = ea.merge([old, quietly(today, seed=2, **QUICK)])
    assert any("different order parameters" in message for message in merged.warnings)


@pytest.mark.parametrize("name", ["ising", "posterior"])
def test_nested_sampling_resumes(name, tmp_path):
    model, settings = MODELS[name](), {"walkers": 4, "sweeps": 5, "seed": 1}
    whole = ea.nested_sampling(model, **settings)
    for steps in (0, 5):
        sampler = ea.NestedSampler(model, **settings)
        for _ in range(steps):
            next(sampler)
        sampler.result().save(tmp_path / "run.nc")
        assert_same_bits(ea.resume(tmp_path / "run.nc", model), whole)


@pytest.mark.parametrize("name", ["schwefel", "own"])
def test_a_changed_effort_is_kept(name, tmp_path):
    model = MODELS[name]()
    model.effort = ea.Effort(sweeps=7, most_sweeps=30, records=50, divergence=0.5)
    annealer = ea.Annealer(model, seed=1)
    next(annealer)
    annealer.result().save(tmp_path / "run.nc")
    assert ea.load(tmp_path / "run.nc").model.effort == model.effort
    assert_same_bits(ea.resume(tmp_path / "run.nc", MODELS[name]()), quietly(model))


def xr_log_z(path, beta):
    dataset = xr.load_dataset(path)
    return pytest.approx(float(np.log(np.exp(dataset.log_g - beta * dataset.energy).sum())))


@pytest.mark.parametrize("saved_again", [False, True])
def test_importance_samples_that_failed_a_check_are_not_built_on(saved_again):
    """Whatever becomes of the run's warnings."""
    model = ea.Posterior(
        lambda x: np.logaddexp(-(x[0] ** 2) / 2, 12 - (x[0] / 1e-5) ** 2 / 2),
        [stats.uniform(-5, 10)],
    )
    file = STORED / "2" / "importance-with-a-finding.nc.xz"
    run = ea.load(lzma.decompress(file.read_bytes()), model)
    assert "narrow peak" in run.warnings.pop()
    run = ea.load(run.to_bytes(), model) if saved_again else run
    better = ea.refine(run, tolerance=0.1, seed=1)
    assert (better.schedule.beta == 0).sum() > 1
    assert_right(better, np.log((1 + 1e-5 * np.exp(12)) * np.sqrt(2 * np.pi) / 10))
