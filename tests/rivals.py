"""Another process that works on the same files."""

import subprocess
import sys
from contextlib import contextmanager

HOLDER = """
import sys
from ensemble_annealing import Reservation
held = [Reservation(path) for path in sys.argv[1:]]
print(flush=True)
sys.stdin.read()
"""


@contextmanager
def reserved_by_another(*paths):
    """That process is killed at the end, and so cannot tidy up."""
    command = [sys.executable, "-c", HOLDER, *paths]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline()
            yield process
        finally:
            process.kill()
