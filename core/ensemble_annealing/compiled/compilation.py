"""The decorator for numba kernels: no GIL, compiled on first use, cached safely."""

import hashlib
import uuid
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic, overload

_PACKAGE = __name__.partition(".")[0]
# Kernels may allocate, which numba would forbid in one that an `inlined` part calls.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": True}
_BARE = {"error_model": "numpy", "forceinline": True, "_nrt": False}
_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `numba.njit(nogil=True, cache=True, **options)`, without stale or failing caches.

    numba notices a change only in the kernel's own file. Here the cache folder is named after all
    the files from which a kernel may take compiled code: those of its own folder, and of this one.
    With no writable folder, every process compiles for itself.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        kernel = numba.njit(**_OPTIONS | options)(function)
        configured = numba.config.CACHE_DIR
        root = Path(configured or platformdirs.user_cache_dir("ensemble-annealing"))
        folder = root / _fingerprint(function.__module__)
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
    part = numba.njit(**_BARE, **_NO_WRAPPERS)(function)
    part.__class__ = _Part
    return part


def method(name: str) -> Any:
    """For compiled code: a function that calls the method of this name on its first argument.

    That is a named tuple. numba picks the method by its class, and inlines it.
    """

    def call(*arguments: Any) -> Any: ...

    @overload(call, strict=False, jit_options=_BARE | _NO_WRAPPERS)
    def choose(*arguments: Any) -> Any:
        return getattr(arguments[0].instance_class, name)

    return call


def class_constant(name: str) -> Any:
    """For compiled code: a function that gives this whole number of a named tuple's class."""

    def constant(_: Any, owner: Any) -> Any:
        value = getattr(owner.instance_class, name)
        signature = numba.types.literal(value)(owner)
        return signature, lambda context, *_: context.get_constant(numba.intp, value)

    return intrinsic(constant)


@intrinsic
def call(_: Any, address: Any, arguments: Any) -> Any:
    """For compiled code: the C function at this address, which returns a double."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = cgutils.unpack_tuple(builder, values[1])
        kind = ir.FunctionType(ir.DoubleType(), [value.type for value in given])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), given)

    return numba.float64(numba.int64, arguments), build


def specialised(kernel: Any, parts: Iterable[Any]) -> Any:
    """The kernel that calls methods of these parts. For classes from outside it is never cached,
    since they may change unnoticed, as when a notebook's cell is run again.
    """
    return _uncached(kernel, foreign) if (foreign := foreign_classes(parts)) else kernel


def foreign_classes(parts: Iterable[Any]) -> tuple[type, ...]:
    return tuple(type(p) for p in parts if not type(p).__module__.startswith(f"{_PACKAGE}."))


@cache
def _uncached(kernel: Any, classes: tuple[type, ...]) -> Any:
    return numba.jit(**kernel.targetoptions)(kernel.py_func)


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


@cache
def _fingerprint(module: str) -> str:
    """Of this folder and of the module's own: `estimation`, say, or all of `models/spins`."""
    here, names = Path(__file__).parent, module.split(".")[1:-1]
    own = here.parent.joinpath(*names[:2]) if module.startswith(f"{_PACKAGE}.") else here
    files = sorted({*here.rglob("*.py"), *own.rglob("*.py")})
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
