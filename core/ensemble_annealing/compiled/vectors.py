"""Short vectors that live in SIMD registers, for use inside numba kernels.

Operators work lane by lane, as in NumPy, except that the type never widens: a plain number
takes the type of the vector. LLVM splits a vector that is too wide for the processor,
so results are the same on every machine. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
)


class Vector(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, vector.lanes))


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """array[start : start + lanes] of a contiguous array. `lanes` is a constant."""
    vector = Vector(array.dtype, lanes.literal_value)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, vector, *values[:2]), align=1)

    return vector(array, types.intp, lanes), build


class _WholeStore(ir.StoreInstr):
    """Volatile, or LLVM would store only the changed lanes, which is slow on AMD's processors."""

    def descr(self, text: list[str]) -> None:
        super().descr(text)
        text[-1] = text[-1].replace("store", "store volatile", 1)


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, vector, *values[:2])
        builder.store(values[2], address, align=1).__class__ = _WholeStore

    return (types.void(array, types.intp, vector), build) if array.dtype == vector.dtype else None


@intrinsic(prefer_literal=True)
def repeat(_: Any, number: Any, lanes: Any) -> Any:
    vector = Vector(types.unliteral(number), lanes.literal_value)
    return _lanewise(vector, vector, (number, lanes), lambda builder, spread, lanes: spread)


@intrinsic
def where(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    vector = chosen if isinstance(chosen, Vector) else otherwise
    return _lanewise(vector, vector, (condition, chosen, otherwise), ir.IRBuilder.select)


@intrinsic
def convert(_: Any, vector: Any, kind: Any) -> Any:
    """The same values as another NumPy type. To or from floats, they must fit a signed integer."""
    old, new = vector.dtype, kind.dtype
    result = Vector(new, vector.lanes)
    if isinstance(old, types.Float) and isinstance(new, types.Float):
        name = "fpext" if old.bitwidth < new.bitwidth else "fptrunc"
    elif isinstance(old, types.Float) or isinstance(new, types.Float):
        name = "fptosi" if isinstance(old, types.Float) else "sitofp"
    elif old == types.boolean or old.bitwidth < new.bitwidth:
        name = "sext" if getattr(old, "signed", False) else "zext"
    else:
        name = "trunc"
    return result(vector, kind), _cast(name)


@intrinsic
def view(_: Any, vector: Any, kind: Any) -> Any:
    """The same bits as lanes of another NumPy type."""
    new = kind.instance_type
    result = Vector(new, vector.lanes * vector.dtype.bitwidth // new.bitwidth)
    return result(vector, kind), _cast("bitcast")


@intrinsic
def to_bits(_: Any, condition: Any) -> Any:
    """A word whose bit i is lane i of a condition."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(condition.lanes)), ir.IntType(64))

    return types.uint64(condition), build


@intrinsic
def from_bits(_: Any, word: Any) -> Any:
    return Vector(types.boolean, 64)(types.uint64), _cast("bitcast")


@intrinsic
def count_bits(_: Any, words: Any) -> Any:
    """The number of set bits in each lane."""
    return _lanewise(words, words, (words,), _llvm("ctpop"))


@intrinsic
def floor(_: Any, vector: Any) -> Any:
    return _lanewise(vector, vector, (vector,), _llvm("floor"))


@intrinsic
def square_root(_: Any, vector: Any) -> Any:
    return _lanewise(vector, vector, (vector,), _llvm("sqrt"))


@intrinsic
def add_product(_: Any, vector: Any, factor: Any, addend: Any) -> Any:
    """In one instruction, if the processor has it. With an exact product, that changes no bit."""
    return _lanewise(vector, vector, (vector, factor, addend), _llvm("fmuladd"))


@intrinsic
def funnel(_: Any, high: Any, low: Any, shift: Any) -> Any:
    """Each lane of `low` shifted right by `shift` modulo its width, and filled from `high`."""
    return _lanewise(low, low, (high, low, shift), _llvm("fshr"))


def _reduction(name: str) -> Any:
    """The operation that folds lanes into one number. Integers are then read as signed."""

    def reduce(_: Any, vector: Any) -> Any:
        whole = isinstance(vector.dtype, types.Integer)

        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            folded = _llvm(f"vector.reduce.{name}", values[0].type.element)(builder, values[0])
            folded.fastmath.update(() if whole else ("nnan", "nsz"))
            return builder.sext(folded, ir.IntType(64)) if whole else folded

        return (types.int64 if whole else vector.dtype)(vector), build

    return intrinsic(reduce)


total, smallest, largest = map(_reduction, ["add", "fmin", "fmax"])  # the last two of finite lanes


def _address(context: Any, builder: Any, array: Any, vector: Any, value: Any, start: Any) -> Any:
    first = builder.gep(context.make_array(array)(context, builder, value).data, [start])
    return builder.bitcast(first, context.get_value_type(vector).as_pointer())


def _cast(name: str) -> Callable[..., Any]:
    return lambda context, builder, signature, values: getattr(builder, name)(
        values[0], context.get_value_type(signature.return_type)
    )


def _llvm(name: str, result: Any = None) -> Callable[..., Any]:
    def call(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        kind = ir.FunctionType(result or vector, [value.type for value in values])
        lane = {"double": "f64", "float": "f32"}.get(str(vector.element), vector.element)
        full_name = f"llvm.{name}.v{vector.count}{lane}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), values)

    return call


def _lanewise(result: Any, vector: Any, kinds: Any, operation: Callable[..., Any]) -> Any:
    """Signature and code of an operation whose plain numbers are first spread into a `vector`."""

    def spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, Vector):
            return value
        empty = context.get_value_type(vector)(ir.Undefined)
        lane = context.cast(builder, value, kind, vector.dtype)
        first = builder.insert_element(empty, lane, ir.IntType(32)(0))
        zeros = ir.VectorType(ir.IntType(32), vector.lanes)(None)
        return builder.shuffle_vector(first, empty, zeros)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(kinds, values, strict=True)
        return operation(builder, *(spread(context, builder, *pair) for pair in pairs))

    return result(*kinds), build


def _define_operator(functions: Any, for_integers: str, for_floats: str = "") -> None:
    """Teach numba an operator, from the name of an LLVM instruction or a comparison's symbol."""
    compares = not for_integers.rstrip("_").isalpha()

    def typer(left: Any, right: Any) -> Any:
        vector, other = (left, right) if isinstance(left, Vector) else (right, left)
        if isinstance(vector, Vector) and (other == vector or isinstance(other, types.Number)):
            return Vector(types.boolean, vector.lanes) if compares else vector
        return None

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = next(kind for kind in signature.args if isinstance(kind, Vector))
        floats = isinstance(vector.dtype, types.Float)

        def operation(builder: Any, left: Any, right: Any) -> Any:
            if not compares:
                return getattr(builder, for_floats if floats else for_integers)(left, right)
            integers = builder.icmp_signed if not floats and vector.dtype.signed else None
            compare = builder.fcmp_ordered if floats else integers or builder.icmp_unsigned
            return compare(for_integers, left, right)

        code = _lanewise(signature.return_type, vector, signature.args, operation)[1]
        return code(context, builder, signature, values)

    for function in functions:
        type_callable(function)(lambda context: typer)
        lower_builtin(function, Vector, Vector)(build)
        lower_builtin(function, Vector, types.Number)(build)
        lower_builtin(function, types.Number, Vector)(build)


_define_operator([operator.add, operator.iadd], "add", "fadd")
_define_operator([operator.sub, operator.isub], "sub", "fsub")
_define_operator([operator.mul], "mul", "fmul")
_define_operator([operator.truediv], "sdiv", "fdiv")
_define_operator([operator.and_, operator.iand], "and_")
_define_operator([operator.or_, operator.ior], "or_")
_define_operator([operator.xor, operator.ixor], "xor")
_define_operator([operator.lshift], "shl")
_define_operator([operator.rshift], "lshr")  # always fills with zeros
_define_operator([operator.eq], "==")
_define_operator([operator.ne], "!=")
_define_operator([operator.lt], "<")
_define_operator([operator.ge], ">=")


@overload(operator.neg, strict=False, jit_options={"forceinline": True})
def _negative(vector: Any) -> Any:
    return (lambda vector: vector * -1) if isinstance(vector, Vector) else None


@overload(operator.pow, strict=False, jit_options={"forceinline": True})
def _power(vector: Any, exponent: Any) -> Any:
    def multiply(vector: Any, exponent: Any) -> Any:
        result = vector
        for _ in range(abs(exponent) - 1):
            result = result * vector
        return result if exponent > 0 else 1 / result if exponent else result * 0 + 1

    return multiply if isinstance(vector, Vector) and isinstance(exponent, types.Integer) else None


@overload(operator.invert, strict=False, jit_options={"forceinline": True})
def _inverted(vector: Any) -> Any:
    return (lambda vector: vector ^ -1) if isinstance(vector, Vector) else None
