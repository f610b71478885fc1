"""When a running method writes itself to a file."""

import math
import os
import time
from collections.abc import Callable
from pathlib import Path

from ..run import Run
from ..trust import CheckpointWarning, warn

SHORTEST_INTERVAL = 0.5  # seconds
WORK_PER_WRITE = 10  # so that checkpoints take at most about a tenth of the time


class Checkpoints:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        self.due = -math.inf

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
        if target.exists() and target.stat().st_size:
            raise ValueError(f"checkpoint {path} exists: resume it, delete it or name another file")
        return cls(path)

    def write(self, result: Callable[[], Run], last: bool = False) -> None:
        if (start := time.monotonic()) < self.due and not last:
            return
        try:
            result().save(self.path)
        except OSError as error:
            finding = f"The checkpoint was not written, and keeps its last good state: {error}"
            warn(CheckpointWarning.doubt(finding))
        now = time.monotonic()
        self.due = now + max(SHORTEST_INTERVAL, WORK_PER_WRITE * (now - start))
