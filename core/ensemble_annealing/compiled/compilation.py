"""The decorator for numba kernels: no GIL, compiled on first use, cached safely."""

import glob
import hashlib
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from llvmlite import ir
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic, overload

_PACKAGE = __name__.partition(".")[0]
# Kernels may allocate, which numba would forbid in one that an `inlined` part calls.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": True}


class _PartLibrary(JITCodeLibrary):
    """numba would optimise each part and make machine code of it, and again in each caller.

    This hands the part on as it is, which saves a fifth of the time. Should numba rename these
    private methods, they go unused, and it compiles in its usual way.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # which keeps a copy for the callers
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class _PartCompiler(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), "part")
        return super().define_pipelines()


PART = {"error_model": "numpy", "forceinline": True, "_nrt": False, "pipeline_class": _PartCompiler}
PART |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class _Cache(FunctionCache):
    """A cache only saves time, so a full disk or a damaged file must not end a run."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # half a pickle fails in many ways
            self._discard()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception:
            self._discard()

    def _discard(self) -> None:
        """All of this kernel's files: an index without its code could point to older code."""
        with suppress(OSError):
            for file in Path(self.cache_path).glob(f"{glob.escape(self._impl.filename_base)}.*"):
                file.unlink(missing_ok=True)


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `numba.njit(nogil=True, cache=True, **options)`, without stale or failing caches.

    numba notices a change only in the kernel's own file. Here the cache folder is named after all
    the files from which a kernel may take compiled code: those of its own folder, and of this one.
    With no writable folder, or no room in it, every process compiles for itself.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        kernel = numba.njit(**_OPTIONS | options)(function)
        configured = numba.config.CACHE_DIR
        root = Path(configured or platformdirs.user_cache_dir("ensemble-annealing"))
        folder = root / _fingerprint(function.__module__)
        if not _writable(folder):
            return kernel
        numba.config.CACHE_DIR = str(folder)
        try:
            stored = _Cache(function)
            # numba may fall back on a folder of its own, where it would miss changed callees.
            if Path(stored.cache_path).is_relative_to(folder):
                kernel._cache = stored
        except (RuntimeError, OSError):
            pass  # the function has no source file, or numba found no folder
        finally:
            numba.config.CACHE_DIR = configured
        return kernel

    return decorate


def inlined(function: Callable[..., Any]) -> Any:
    """For the small parts of a kernel. They allocate nothing, and Python cannot call them."""
    part = numba.njit(**PART)(function)
    part.__class__ = _Part
    return part


def method(name: str, inline: bool = True) -> Any:
    """For compiled code: a function that calls the method of this name on its first argument.

    That is a named tuple. numba picks the method by its class, and inlines it. One that is called
    from several places, and seldom, compiles sooner if it is not inlined.
    """

    def call(*arguments: Any) -> Any: ...

    @overload(call, strict=False, jit_options=PART | {"forceinline": inline})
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


def address_of(kernel: Any, examples: tuple[Any, ...]) -> int:
    """Of a compiled kernel, for `call_kernel` with arguments of just these types.

    Its callers do not hold its code, so they share it, and need not wait for it until they use it.
    """
    types = tuple(map(numba.typeof, examples))
    kernel.compile(types)
    result = kernel.overloads[types]
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


@intrinsic
def call_kernel(_: Any, address: Any, arguments: Any) -> Any:
    """For compiled code: the kernel at this address, which returns a double."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, types = context.call_conv, (numba.float64, tuple(arguments))
        kernel = builder.inttoptr(values[0], convention.get_function_type(*types).as_pointer())
        given = cgutils.unpack_tuple(builder, values[1])
        status, result = convention.call_function(builder, kernel, *types, given)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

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
