"""A class on one server: everyone opens the default run at once, and watches it to its end.

`link`: all follow one link, against one visitor alone. `late`: the same, but they come one by one
over a minute. `panel`: `link` under `panel serve`. `seeds`: each has a seed of their own, against
the same runs with no page, on one process for each core. The visitors speak the page's protocol
from this process, on the server's own cores.
Usage: python benchmarks/classroom.py [link | late | panel | seeds] [visitors]
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the server has it; the runs with no page gain too

import asyncio
import socket
import statistics
import subprocess
import sys
import sysconfig
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import psutil

import ensemble_annealing as ea
from _visitor import ENDED, Visitor
from ensemble_annealing_explorer.state.visits import CLOSED_SECONDS
from ensemble_annealing_explorer.views.status import with_error

PATIENCE = 1500
SETTLING_SECONDS = CLOSED_SECONDS + 15  # a closed tab's run is kept that long, and then its garbage
APP = Path(__file__).resolve().parents[1] / "apps" / "explorer.py"


async def attend(address: str, delay: float = 0.0) -> Visitor:
    await asyncio.sleep(delay)
    await (visitor := Visitor()).open(address)
    while visitor.status["state"] not in ENDED:
        await visitor.read()
    return visitor


def usage(server: psutil.Process) -> tuple[float, int]:
    return server.memory_info().rss / 1e6, server.num_threads()


async def lecture(
    address: str, server: psutil.Process, seeds: list[int], apart: float
) -> tuple[list[Visitor], float, float]:
    """The visitors, the seconds until the last has finished, and the server's seconds of CPU."""
    samples, start, worked = [usage(server)], time.monotonic(), sum(server.cpu_times()[:2])
    everyone = asyncio.gather(
        *(attend(f"{address}?seed={s}", k * apart) for k, s in enumerate(seeds))
    )
    while not (await asyncio.wait([everyone], timeout=0.2))[0]:
        samples.append(usage(server))
    seconds, worked = time.monotonic() - start, sum(server.cpu_times()[:2]) - worked
    for visitor in (visitors := everyone.result()):
        visitor.leave()
    await asyncio.sleep(SETTLING_SECONDS if len(set(seeds)) > 1 else 3)

    peak = map(max, zip(*samples, strict=True))
    memory, threads = zip(samples[0], peak, usage(server), strict=True)
    frames, sent = (sum(getattr(v, n) for v in visitors) / len(seeds) for n in ("frames", "bytes"))
    print(f"{len(seeds)} took {seconds:.1f} s, and {worked:.1f} s of the server's CPU")
    print(f"  each got {frames:.0f} frames, {sent / 1e6:.1f} MB")
    rates = [visitor.rate for visitor in visitors]
    print(f"  frames a second: {min(rates):.1f} at least, median {statistics.median(rates):.1f}")
    print("  MB of memory: {:.0f} before, {:.0f} at most, {:.0f} after".format(*memory), end="; ")
    print("threads: {}, {}, {}".format(*threads), flush=True)
    return visitors, seconds, worked


async def measure(
    address: str, server: psutil.Process, seeds: list[int], apart: float
) -> list[tuple[list[Visitor], float, float]]:
    (await attend(f"{address}?divergence=1")).leave()  # compiles, and imports what a run needs
    # The lone visitor has another seed, so that the class does not find its run done.
    return [await lecture(address, server, group, apart) for group in ([0], seeds)]


@contextmanager
def served(by_panel: bool) -> Iterator[tuple[str, psutil.Process]]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        host = f"127.0.0.1:{(port := probe.getsockname()[1])}"
    command = [Path(sysconfig.get_path("scripts")) / "ensemble-annealing", "--no-browser"]
    if by_panel:
        command = [sys.executable, "-m", "panel", "serve", APP, "--allow-websocket-origin", host]
    command += ["--address", "127.0.0.1", "--port", str(port)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    usual = {name: value for name, value in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    with subprocess.Popen(command, env=usual, **quiet) as server:
        try:
            while server.poll() is None and not answers(port):
                time.sleep(0.2)
            yield f"http://{host}/{'explorer' * by_panel}", psutil.Process(server.pid)
        finally:
            server.kill()


def answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def alone(seed: int) -> tuple[tuple[str, str], float]:
    """The status line that this seed should end on, and the seconds of CPU that it takes."""
    start = time.process_time()
    run = ea.anneal(ea.Ising(32), seed=seed, threads=1, progress=False)
    value = with_error(run.dos.log_z(1), run.dos.log_z_error(1))
    return (f"{len(run.schedule) - 1}", value), time.process_time() - start


def main(kind: str, count: str = "") -> None:
    shared = {"link": True, "late": True, "panel": True, "seeds": False}[kind]
    seeds = [1] * int(count or 30) if shared else list(range(1, int(count or 30) + 1))
    print(f"{kind}:")
    with served(by_panel=kind == "panel") as (address, server):
        both = measure(address, server, seeds, 60 / len(seeds) * (kind == "late"))
        one, (visitors, seconds, worked) = asyncio.run(asyncio.wait_for(both, PATIENCE))
    ea.anneal(ea.Ising(32), divergence=1, seed=1, threads=1, progress=False)  # loads the kernel
    with ProcessPoolExecutor(psutil.cpu_count()) as pool:
        start = time.monotonic()
        expected = dict(zip(set(seeds), pool.map(alone, set(seeds)), strict=True))
        bare = time.monotonic() - start
    if shared:
        least, target = min(visitor.rate for visitor in visitors), 5 if len(seeds) <= 30 else 1
        print(f"{least / one[0][0].rate:.2f} times the frames of one; target {target} a second")
        print(f"{seconds / one[1]:.2f} times the time of one")
    else:
        share = worked / sum(spent for _, spent in expected.values())
        print(f"{seconds / bare:.2f} times the {bare:.0f} s with no page; target at most 2")
        print(f"{share:.2f} times the CPU")
    shown = [(visitor.fact("ensemble"), visitor.fact("ln Z(1.00)")) for visitor in visitors]
    right = sum(got == expected[seed][0] for got, seed in zip(shown, seeds, strict=True))
    print(f"Finished came with their own seed's ln Z for {right} of {len(seeds)}; target all")


if __name__ == "__main__":
    rooms = [(kind, count) for kind in ("link", "panel") for count in ("30", "100")]
    for arguments in [sys.argv[1:]] if sys.argv[1:] else [*rooms, ("late",), ("seeds",)]:
        main(*arguments)
