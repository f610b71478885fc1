"""When a running method writes itself to a file."""

import math
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from ..interrupts import uninterrupted
from ..reservations import Reservation
from ..trust import CheckpointWarning, warn

SHORTEST_INTERVAL, LONGEST_INTERVAL = 0.5, 45.0  # seconds
WORK_PER_WRITE = 10  # so that checkpoints take at most about a tenth of the time

# Within one process, an older method may just have been abandoned. So the newest takes the file.
_writers: "WeakValueDictionary[str, Checkpoints]" = WeakValueDictionary()


class Checkpoints:
    """The file is reserved from the first write to the last, or else by a `with` block."""

    def __init__(self, path: str | os.PathLike[str], new: bool = False) -> None:
        self.path = Path(path).absolute()
        self.due, self.new = -math.inf, new
        self._reservation: Reservation | None = None
        self._has_taken_over, self._last_cost = False, 0.0
        self._began = time.monotonic()

    @classmethod
    def starting(cls, path: str | os.PathLike[str]) -> "Checkpoints":
        """For a new run, which must neither wipe out an older one nor fail to write later."""
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"checkpoint must be the path of a file, not {path!r}")
        target = Path(path)
        if target.is_dir() or not os.access(target.parent, os.W_OK):
            raise ValueError(
                f"checkpoint must be a file in a folder that can be written, not {path}"
            )
        checkpoints = cls(path, new=True)
        Reservation.check(path)
        checkpoints._refuse_an_older_run()
        return checkpoints

    def __enter__(self) -> None:
        self._reservation = self._reservation or Reservation(self.path)

    def __exit__(self, *exception: object) -> None:
        self._release()

    def write(self, result: Callable[[], Any], last: bool = False) -> None:
        """The result is anything with a `save`."""
        if (start := time.monotonic()) < self.due and not last:
            return
        try:
            self._take_the_file()
            made = result()
            with uninterrupted():
                made.save(self.path)
        except OSError as error:
            finding = f"The checkpoint was not written, and keeps its last good state: {error}"
            warn(CheckpointWarning.doubt(finding))
        now = time.monotonic()
        # By the quicker of two writes, since a first one also loads code.
        cost, self._last_cost = min(now - start, self._last_cost), now - start
        interval = min(WORK_PER_WRITE * cost, max(LONGEST_INTERVAL, 2 * cost))
        if not self.new:  # stopped before, so a kill should lose at most a tenth of this try
            interval = min(interval, max((now - self._began) / 10, 3 * cost))
        self.due = now + max(SHORTEST_INTERVAL, interval)
        if last:
            self._release()

    def discard(self) -> None:
        """What a new run has written, if it is refused after all."""
        if self.new and self.due > -math.inf:
            self.path.unlink(missing_ok=True)

    def _release(self) -> None:
        if self._reservation:
            self._reservation.release()
            self._reservation = None

    def _take_the_file(self) -> None:
        self._reservation = self._reservation or Reservation(self.path)
        file = os.path.realpath(self.path)
        if not self._has_taken_over:
            self._refuse_an_older_run()
            _writers[file], self._has_taken_over = self, True
        if _writers.get(file) is not self:
            raise OSError(f"a later run has taken over {self.path}")

    def _refuse_an_older_run(self) -> None:
        if self.new and self.path.exists() and self.path.stat().st_size:
            self._release()
            raise ValueError(
                f"checkpoint {self.path} exists: resume it, delete it or name another file"
            )
