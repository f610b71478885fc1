"""Keeping NumPy's linear algebra to one thread while the engine works.

After each product, BLAS's own threads spin for a while on the cores that the walkers need. Their
number would also change the last bits of a sum, and with that a seed's result.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from threadpoolctl import ThreadpoolController


class _Limit:
    """BLAS has one setting for the whole process, so it holds while any thread wants it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._wanting: set[int] = set()
        self._limiter: Any = None

    @contextmanager
    def __call__(self, wanted: bool = True) -> Iterator[None]:
        thread = threading.get_ident()
        before = thread in self._wanting
        try:
            self._set(thread, wanted)
            yield
        finally:
            self._set(thread, before)

    @cached_property
    def _libraries(self) -> ThreadpoolController:
        return ThreadpoolController().select(user_api="blas")

    def _set(self, thread: int, wanted: bool) -> None:
        with self._lock:
            self._wanting.add(thread) if wanted else self._wanting.discard(thread)
            if self._wanting and not self._limiter:
                self._limiter = self._libraries.limit(limits=1)
            elif self._limiter and not self._wanting:
                self._limiter.restore_original_limits()
                self._limiter = None


one_blas_thread = _Limit()
