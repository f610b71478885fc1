"""Kill a checkpointed run 20 times at random moments, and compare it with one left alone."""

import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import ensemble_annealing as ea
from _lattices import report

SCRIPT = """
import os, sys, ensemble_annealing as ea
from ensemble_annealing.methods import checkpoints
checkpoints.SHORTEST_INTERVAL = checkpoints.WORK_PER_WRITE = 0  # so most kills land in a write
if os.path.exists(sys.argv[1]):
    ea.resume(sys.argv[1], progress=False)
else:
    ea.anneal(ea.Ising(16), seed=1, checkpoint=sys.argv[1], progress=False)
"""

with tempfile.TemporaryDirectory() as folder:
    path, reached = Path(folder) / "run.nc", []
    for _ in range(20):
        before = path.exists() and path.stat().st_mtime_ns
        child = subprocess.Popen([sys.executable, "-c", SCRIPT, path])
        while child.poll() is None and (path.exists() and path.stat().st_mtime_ns) == before:
            time.sleep(0.01)
        time.sleep(random.uniform(0, 1))
        child.kill()
        child.wait()
        reached.append(len(ea.load(path).schedule))
    resumed = ea.resume(path, progress=False)

alone = ea.anneal(ea.Ising(16), seed=1, progress=False)
same = resumed.schedule.equals(alone.schedule) and all(
    np.array_equal(getattr(resumed.dos, name), getattr(alone.dos, name))
    for name in ("energies", "log_g", "fluctuations")
)
report(f"killed at ensembles {reached}", "same" if same else "different", "the same bits", same)
