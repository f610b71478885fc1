"""The worker processes of --processes."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from typing import Any

MOST_PROCESSES = 1024


def workers(count: int | None) -> AbstractContextManager[ProcessPoolExecutor | None]:
    if count is None:
        return nullcontext()
    if count > MOST_PROCESSES:
        raise ValueError(f"--processes must be at most {MOST_PROCESSES:,}, not {count:,}")
    # A fork would copy the locks of running threads.
    return _Pool(count, multiprocessing.get_context("spawn"), _follow_parent)


class _Pool(ProcessPoolExecutor):
    def submit(self, /, *arguments: Any, **keywords: Any) -> Future[Any]:
        """Workers are born here. With Ctrl-C blocked, it cannot strike them as they start up."""
        if not hasattr(signal, "pthread_sigmask"):  # Windows
            return super().submit(*arguments, **keywords)
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return super().submit(*arguments, **keywords)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent() -> None:
    """Ctrl-C reaches every process, but only the parent acts on it. No worker outlives it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
