"""A class on one server: everyone opens the default run at once, and watches it to its end.

`link`: all follow one link, against one visitor alone. `seeds`: each has a seed of their own,
against the same runs with no page, on one process for each core. The visitors speak the page's
protocol from this process, on the server's own cores.
Usage: python benchmarks/classroom.py [link | seeds] [visitors]
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the server has it; the runs with no page gain too

import asyncio
import subprocess
import sys
import sysconfig
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil

import ensemble_annealing as ea
from _visitor import ENDED, Visitor
from ensemble_annealing_explorer.views.status import with_error

PATIENCE = 1500
SETTLING_SECONDS = 18  # a closed tab is discarded within 3 s, and its garbage some 5 s later


async def attend(address: str) -> Visitor:
    await (visitor := Visitor()).open(address)
    while visitor.status["state"] not in ENDED:
        await visitor.read()
    return visitor


def usage(server: psutil.Process) -> tuple[float, int]:
    return server.memory_info().rss / 1e6, server.num_threads()


async def lecture(
    address: str, server: psutil.Process, seeds: list[int]
) -> tuple[list[Visitor], float, float]:
    """The visitors, the seconds until the last has finished, and the server's seconds of CPU."""
    samples, start, worked = [usage(server)], time.monotonic(), sum(server.cpu_times()[:2])
    everyone = asyncio.gather(*(attend(f"{address}?seed={seed}") for seed in seeds))
    while not (await asyncio.wait([everyone], timeout=0.2))[0]:
        samples.append(usage(server))
    seconds, worked = time.monotonic() - start, sum(server.cpu_times()[:2]) - worked
    for visitor in (visitors := everyone.result()):
        visitor.leave()
    await asyncio.sleep(SETTLING_SECONDS if len(seeds) > 1 else 3)

    peak = map(max, zip(*samples, strict=True))
    memory, threads = zip(samples[0], peak, usage(server), strict=True)
    frames, sent = (sum(getattr(v, n) for v in visitors) / len(seeds) for n in ("frames", "bytes"))
    print(f"{len(seeds)} took {seconds:.1f} s, and {worked:.1f} s of the server's CPU")
    print(f"  each got {frames:.0f} frames, {sent / 1e6:.1f} MB")
    print("  MB of memory: {:.0f} before, {:.0f} at most, {:.0f} after".format(*memory), end="; ")
    print("threads: {}, {}, {}".format(*threads), flush=True)
    return visitors, seconds, worked


async def measure(
    address: str, server: psutil.Process, seeds: list[int]
) -> list[tuple[list[Visitor], float, float]]:
    (await attend(f"{address}?divergence=1")).leave()  # compiles, and imports what a run needs
    return [await lecture(address, server, group) for group in ([1], seeds)]


def alone(seed: int) -> tuple[tuple[str, str], float]:
    """The status line that this seed should end on, and the seconds of CPU that it takes."""
    start = time.process_time()
    run = ea.anneal(ea.Ising(32), seed=seed, threads=1, progress=False)
    value = with_error(run.dos.log_z(1), run.dos.log_z_error(1))
    return (f"{len(run.schedule) - 1}", value), time.process_time() - start


def main(kind: str, count: str = "") -> None:
    shared = {"link": True, "seeds": False}[kind]
    seeds = [1] * int(count or 100) if shared else list(range(1, int(count or 30) + 1))
    command = [Path(sysconfig.get_path("scripts")) / "ensemble-annealing", "--no-browser"]
    with subprocess.Popen([*command, "--port", "0"], stdout=subprocess.PIPE, text=True) as server:
        try:
            both = measure(server.stdout.readline().split()[-1], psutil.Process(server.pid), seeds)
            one, (visitors, seconds, worked) = asyncio.run(asyncio.wait_for(both, PATIENCE))
        finally:
            server.terminate()
    ea.anneal(ea.Ising(32), divergence=1, seed=1, threads=1, progress=False)  # loads the kernel
    with ProcessPoolExecutor(psutil.cpu_count()) as pool:
        start = time.monotonic()
        expected = dict(zip(set(seeds), pool.map(alone, set(seeds)), strict=True))
        bare = time.monotonic() - start
    if shared:
        print(f"{seconds / one[1]:.2f} times the time of one; target at most 3, in under 3000 MB")
    else:
        share = worked / sum(spent for _, spent in expected.values())
        print(f"{seconds / bare:.2f} times the {bare:.0f} s with no page; target at most 2")
        print(f"{share:.2f} times the CPU")
    shown = [(visitor.fact("ensemble"), visitor.fact("ln Z(1.00)")) for visitor in visitors]
    right = sum(got == expected[seed][0] for got, seed in zip(shown, seeds, strict=True))
    print(f"Finished came with their own seed's ln Z for {right} of {len(seeds)}; target all")


if __name__ == "__main__":
    for kind in sys.argv[1:2] or ["link", "seeds"]:
        main(kind, *sys.argv[2:])
