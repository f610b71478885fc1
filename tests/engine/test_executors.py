import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster
from scipy import stats

import ensemble_annealing as ea
from accuracy import assert_same_bits, quietly

QUICK = {"divergence": 1.0, "sweeps": 20, "walkers": 8}


def posterior():
    return ea.Posterior(lambda x: -(x @ x), [stats.uniform(-5, 10)] * 2)


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


@pytest.mark.parametrize("ensemble", [ea.Canonical(), ea.Tsallis()], ids=repr)
@pytest.mark.parametrize("make", [posterior, lambda: ea.Ising(6), ea.Schwefel])
def test_executors_give_the_same_bits(processes, make, ensemble):
    alone = quietly(make(), ensemble, **QUICK)
    assert_same_bits(quietly(make(), ensemble, executor=processes, **QUICK), alone)
    with ThreadPoolExecutor(3) as threads:
        assert_same_bits(quietly(make(), ensemble, executor=threads, **QUICK), alone)


@pytest.mark.slow
def test_a_dask_worker_may_die_in_mid_run():
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        annealer = ea.Annealer(posterior(), seed=1, executor=client, **QUICK)
        for event in annealer:
            if event.index == 1:
                os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)
    assert event.index > 1
    assert_same_bits(annealer.result(quiet=True), quietly(posterior(), **QUICK))


def test_anything_else_is_refused():
    with pytest.raises(ValueError, match="executor"):
        ea.Annealer(ea.Ising(4), executor=4)
