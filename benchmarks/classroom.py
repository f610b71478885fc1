"""A class on one server: everyone starts the default run at once, each with a seed of their own.

One more visitor stays silent and reads nothing, to show what piles up for a stalled browser.
Usage: python benchmarks/classroom.py [visitors]
"""

import asyncio
import subprocess
import sys
import sysconfig
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil

import ensemble_annealing as ea
from _visitor import ENDED, Visitor
from ensemble_annealing_explorer.views.status import with_error

PATIENCE = 900
SETTLING_SECONDS = 18  # a closed tab is discarded within 3 s, and its garbage some 5 s later
LAST_FRAME_SECONDS = 5


async def attend(address: str) -> Visitor:
    await (visitor := Visitor()).open(address)
    while visitor.status["state"] not in ENDED:
        await visitor.read()
    await drain(visitor)
    return visitor


async def drain(visitor: Visitor, answer: bool = True) -> None:
    with suppress(TimeoutError):
        while True:
            await asyncio.wait_for(visitor.read(answer), LAST_FRAME_SECONDS)


def usage(server: psutil.Process) -> tuple[float, int]:
    return server.memory_info().rss / 1e6, server.num_threads()


async def measure(address: str, server: psutil.Process, count: int) -> list[Visitor]:
    (await attend(f"{address}?divergence=1")).leave()  # compiles, and imports what a run needs
    before = usage(server)
    await (silent := Visitor()).open(address)
    start, samples = time.monotonic(), [before]
    everyone = asyncio.gather(*(attend(f"{address}?seed={seed}") for seed in range(1, count + 1)))
    while not (await asyncio.wait([everyone], timeout=0.2))[0]:
        samples.append(usage(server))
    visitors, seconds = everyone.result(), time.monotonic() - start - LAST_FRAME_SECONDS
    await asyncio.gather(*map(drain, visitors))  # a busy server's last frame can come late
    await drain(silent, answer=False)
    for visitor in (*visitors, silent):
        visitor.leave()
    await asyncio.sleep(SETTLING_SECONDS)

    memory, threads = zip(before, map(max, zip(*samples, strict=True)), usage(server), strict=True)
    frames, sent = (sum(getattr(v, name) for v in visitors) / count for name in ("frames", "bytes"))
    print(
        f"{count} visitors took {seconds:.0f} s; each got {frames:.0f} frames, {sent / 1e6:.1f} MB"
    )
    print(f"the silent one got {silent.frames} frames, {silent.bytes / 1e6:.1f} MB")
    print("MB of memory: {:.0f} before, {:.0f} at most, {:.0f} after".format(*memory), end="; ")
    print("target under 3000, and falling back")
    print("threads: {} before, {} at most, {} after; target falling back".format(*threads))
    return visitors


def last_status(seed: int) -> tuple[str, str]:
    run = ea.anneal(ea.Ising(32), seed=seed, threads=1, progress=False)
    return f"{len(run.schedule) - 1}", with_error(run.dos.log_z(1), run.dos.log_z_error(1))


def main(count: int = 30) -> None:
    command = [Path(sysconfig.get_path("scripts")) / "ensemble-annealing", "--no-browser"]
    with subprocess.Popen([*command, "--port", "0"], stdout=subprocess.PIPE, text=True) as server:
        try:
            lecture = measure(
                server.stdout.readline().split()[-1], psutil.Process(server.pid), count
            )
            visitors = asyncio.run(asyncio.wait_for(lecture, PATIENCE))
        finally:
            server.terminate()
    shown = [(visitor.fact("ensemble"), visitor.fact("ln Z(1.00)")) for visitor in visitors]
    with ProcessPoolExecutor(min(count, psutil.cpu_count())) as pool:
        expected = pool.map(last_status, range(1, count + 1))
        wrong = [pair for pair in zip(shown, expected, strict=True) if pair[0] != pair[1]]
    print(f"ended on the ln Z of their own seed: {count - len(wrong)} of {count}; target all")
    for got, wanted in wrong:
        print(f"  the page showed {got}, and the same seed alone gives {wanted}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
