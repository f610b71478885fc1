"""The worker processes of --processes.

Ctrl-C and a batch system's SIGTERM reach every process, but only the parent acts on them. Once it
has saved the run, it tells the workers to drop their tasks. No worker outlives it.
"""

import io
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from multiprocessing.context import SpawnContext, SpawnProcess
from typing import Any

MOST_PROCESSES = 1024
HAS_SIGNALS = sys.platform != "win32"

_is_busy = _is_dismissed = False  # in a worker


def workers(count: int | None) -> AbstractContextManager[ProcessPoolExecutor | None]:
    if count is None:
        return nullcontext()
    if count > MOST_PROCESSES:
        raise ValueError(f"--processes must be at most {MOST_PROCESSES:,}, not {count:,}")
    return _Pool(count, _Spawning(), _follow_parent)


class _Worker(SpawnProcess):
    def start(self) -> None:
        """With signals blocked, so that none can strike it as it starts up."""
        if not HAS_SIGNALS:
            return super().start()
        before = signal.pthread_sigmask(signal.SIG_BLOCK, _signals())
        try:
            return super().start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    def terminate(self) -> None:
        """A pool that has lost one worker ends the others with this."""
        self.kill()


class _Spawning(SpawnContext):
    """A fork would copy the locks of running threads."""

    Process = _Worker


class _Pool(ProcessPoolExecutor):
    def submit(self, /, *arguments: Any, **keywords: Any) -> Future[Any]:
        return super().submit(_unless_dismissed, *arguments, **keywords)

    def __exit__(self, *exception: object) -> None:
        for child in multiprocessing.active_children():
            if HAS_SIGNALS and isinstance(child, _Worker) and child.pid:
                with suppress(ProcessLookupError):
                    os.kill(child.pid, signal.SIGUSR1)
        self.shutdown()


def _signals() -> list[signal.Signals]:
    return [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1]


def _follow_parent() -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if HAS_SIGNALS:
        signal.signal(signal.SIGTERM, lambda *_: None)  # the model's programs would inherit SIG_IGN
        signal.signal(signal.SIGUSR1, _dismiss)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _signals())


def _dismiss(number: int, frame: object) -> None:
    global _is_dismissed
    _is_dismissed = True
    if _is_busy:
        sys.stderr = io.StringIO()  # whatever this breaks is of no interest
        raise KeyboardInterrupt


def _unless_dismissed(task: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    global _is_busy
    try:
        _is_busy = True
        return None if _is_dismissed else task(*arguments, **keywords)
    finally:
        _is_busy = False


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
