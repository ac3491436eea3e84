"""Sixteen floats at a time, for kernels. LLVM maps them to whatever vector instructions the processor has.

Arithmetic works on lanes, and between lanes and a number. Numba's own vectoriser does poorly on loops so short.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
Lanes: TypeAlias = Any


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_TYPE = _LanesType()
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(64)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def _spread(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    blank = ir.Constant(ir.VectorType(value.type, LANES), None)
    first = builder.insert_element(blank, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _of_two(result: Any, name: Any = None) -> Callable[[Callable[..., Any]], Callable[[Any, Any], Any]]:
    """Make an operation on lanes, or on lanes and a float, out of a function that writes its instructions."""

    def define(write: Callable[..., Any]) -> Any:
        pairs = [(_TYPE, _TYPE), (_TYPE, types.float64), (types.float64, _TYPE)]
        type_callable(name or write)(lambda context: lambda x, y: result if (x, y) in pairs else None)
        for pair in pairs:
            lower_builtin(name or write, *pair)(
                lambda context, builder, signature, values: write(builder, *(_spread(builder, v) for v in values))
            )
        return write

    return define


_of_two(_TYPE, operator.add)(ir.IRBuilder.fadd)
_of_two(_TYPE, operator.sub)(ir.IRBuilder.fsub)
_of_two(_TYPE, operator.mul)(ir.IRBuilder.fmul)
_of_two(_TYPE, operator.truediv)(ir.IRBuilder.fdiv)


@_of_two(_TYPE)
def lesser(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", x, y), x, y)


@_of_two(_TYPE)
def greater(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


@_of_two(types.int64)
def below(builder: Any, x: Any, y: Any) -> Any:
    """A bit for each lane in which x < y."""
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<", x, y), ir.IntType(LANES)), _INDEX)


def _builtin(result: Any, *kinds: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def define(write: Callable[..., Any]) -> Any:
        typers: dict[int, Any] = {1: lambda a: result, 2: lambda a, b: result, 3: lambda a, b, c: result}
        type_callable(write)(lambda context: typers[len(kinds)])
        lower_builtin(write, *kinds)(
            lambda context, builder, signature, values: write(context, builder, signature, *values)
        )
        return write

    return define


def _address(context: Any, builder: Any, signature: Any, array: Any, start: Any) -> tuple[Any, Any]:
    data = context.make_array(signature.args[0])(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(signature.args[0].dtype), LANES)
    return builder.bitcast(builder.gep(data, [start]), vector.as_pointer()), vector


@_builtin(_TYPE, types.Array, types.int64)
def load(context: Any, builder: Any, signature: Any, array: Any, start: Any) -> Any:
    """load(array, start): from a C-ordered array of floats, taken as flat. Nothing checks the bounds."""
    pointer, vector = _address(context, builder, signature, array, start)
    values = builder.load(pointer, align=4)
    return values if vector == _DOUBLES else builder.fpext(values, _DOUBLES)


@_builtin(types.none, types.Array, types.int64, _LanesType)
def store(context: Any, builder: Any, signature: Any, array: Any, start: Any, values: Any) -> Any:
    """store(array, start, lanes)."""
    builder.store(values, _address(context, builder, signature, array, start)[0], align=8)
    return context.get_dummy_value()


@_builtin(_TYPE, types.float64)
def every(context: Any, builder: Any, signature: Any, value: Any) -> Any:
    """every(number): the same in each lane."""
    return _spread(builder, value)


@_builtin(_TYPE, _LanesType)
def root(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _call(builder, f"llvm.sqrt.v{LANES}f64", _DOUBLES, values)


@_builtin(types.float64, _LanesType)
def least(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _call(builder, f"llvm.vector.reduce.fmin.v{LANES}f64", ir.DoubleType(), values)


@_builtin(types.int64, types.int64)
def first_lane(context: Any, builder: Any, signature: Any, bits: Any) -> Any:
    """The lowest lane whose bit is set."""
    return builder.cttz(bits, ir.IntType(1)(1))


@_builtin(types.int64, types.int64)
def last_lane(context: Any, builder: Any, signature: Any, bits: Any) -> Any:
    return builder.sub(_INDEX(63), builder.ctlz(bits, ir.IntType(1)(1)))


@_builtin(types.int64, types.int64)
def lane_count(context: Any, builder: Any, signature: Any, bits: Any) -> Any:
    return builder.ctpop(bits)
