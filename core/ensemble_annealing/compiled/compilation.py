"""The decorator for numba kernels: no GIL, compiled on first use, cached safely."""

import hashlib
import inspect
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.registry import CPUDispatcher

_PACKAGE = __name__.partition(".")[0]


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `numba.njit(nogil=True, cache=True, **options)`, without stale or failing caches.

    numba notices a change only in the kernel's own file. Here the cache folder is named after
    that file and every file of ours from which it imports compiled code, directly or not.
    With no writable folder, every process compiles for itself.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        kernel = numba.njit(nogil=True, error_model="numpy", **options)(function)
        configured = numba.config.CACHE_DIR
        root = Path(configured or platformdirs.user_cache_dir("ensemble-annealing"))
        folder = root / _fingerprint(function)
        # Left to itself, numba would fall back on a folder where it misses changed callees.
        if not _writable(folder):
            return kernel
        numba.config.CACHE_DIR = str(folder)
        try:
            kernel.enable_caching()
        except RuntimeError:
            pass  # the function has no source file
        finally:
            numba.config.CACHE_DIR = configured
        return kernel

    return decorate


def inlined(function: Callable[..., Any]) -> Any:
    """For the small parts of a kernel. They allocate nothing, and Python cannot call them."""
    bare = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    part = numba.njit(error_model="numpy", forceinline=True, **bare)(function)
    part.__class__ = _Part
    return part


class _Part(CPUDispatcher):
    """Leaving out the wrapper for Python shortens compiling, but a call would then crash."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        raise TypeError(f"{self.__name__} can only be called from a compiled kernel")


@cache
def _writable(folder: Path) -> bool:
    """One try: on Windows, `tempfile` takes a refusal for a clash of names, and tries on and on."""
    probe = folder / f".{uuid.uuid4().hex}.probe"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def _fingerprint(function: Callable[..., Any]) -> str:
    sources = {__name__: _read(__file__)}
    waiting = [function]
    while waiting:
        current = waiting.pop()
        if current.__module__ in sources or not current.__module__.startswith(_PACKAGE):
            continue
        sources[current.__module__] = _read(current.__code__.co_filename)
        for value in current.__globals__.values():
            # Dispatchers and intrinsics wrap the Python function that defines them.
            from_numba = isinstance(value, _Part) or type(value).__module__.startswith("numba")
            if from_numba and hasattr(value, "__wrapped__"):
                waiting.append(inspect.unwrap(value))
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:16]


@cache
def _read(path: str) -> bytes:
    return Path(path).read_bytes()
