"""A user's functions of a vector, called by way of a `Memo`.

That takes a detour through Python, which a compiled function is spared until it proves slow.
"""

import ctypes
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...arrays import Floats, Integers
from ...compiled.native import UserFunction
from ..memo import Memo

SLOW, QUICK = 5e-5, 2e-5  # seconds for a call, of which the detour takes about 4e-6
GLANCE = 0.25  # seconds between two looks at the compiled loops
TOO_SLOW = -1  # in place of the address of a function that has failed

_WITHOUT_GIL = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p)


class Remembered(UserFunction):
    address = 0

    def __init__(self, plain: UserFunction, memo: Memo) -> None:
        super().__init__(plain.name, plain.function, plain.forbidden, plain.vectorised)
        self._plain, self._memo = plain, memo.part(plain.name)
        self._native = _WITHOUT_GIL(plain.address) if plain.address else None
        self._call = self._natively if self._native else plain if self.forbidden else self._copied

    def __call__(self, point: Floats) -> Any:
        return self._memo.answer(point.tobytes(), self._call, point)

    def many(self, points: Floats) -> Floats:
        return self._memo.answers(self._plain.many, points)

    def _copied(self, point: Floats) -> Floats:
        return np.array(self._plain(point))  # since the function may use its array again

    def _natively(self, point: Floats) -> Any:
        """So other threads go on meanwhile. What went wrong shows only in a call from Python."""
        assert self._native
        buffer = np.empty(len(point) + 1)
        buffer[0], buffer[1:] = len(point), point
        value = self._native(buffer.ctypes.data)
        if value != value or value == -(self.forbidden or np.nan):
            return self._plain(point)
        return value if self.forbidden else buffer[1:]


class _Lookout:
    """A thread that breaks off compiled loops whose calls are slow. It ends when there are none."""

    def __init__(self) -> None:
        self._loops: dict[int, tuple[Integers, Integers]] = {}
        self._thread = threading.Thread()

    @contextmanager
    def watching(self, calls: Integers, failed: Integers) -> Iterator[None]:
        """A loop counts its `calls`, and ends as soon as it has `failed`."""
        self._loops[id(calls)] = calls, failed
        if not self._thread.is_alive():
            self._thread = threading.Thread(target=self._watch, daemon=True)
            self._thread.start()
        try:
            yield
        finally:
            del self._loops[id(calls)]

    def _watch(self) -> None:
        while loops := [*self._loops.copy().values()] or self._after_a_rest():
            before = [int(calls[0]) for calls, _ in loops]
            time.sleep(GLANCE)
            for (calls, failed), count in zip(loops, before, strict=True):
                if count and calls[0] - count < GLANCE / SLOW and id(calls) in self._loops:
                    failed[0] = TOO_SLOW

    def _after_a_rest(self) -> list[tuple[Integers, Integers]]:
        time.sleep(GLANCE)
        return [*self._loops.copy().values()]


watching = _Lookout().watching
