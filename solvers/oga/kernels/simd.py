"""Vectors of four or eight doubles for Numba kernels, where LLVM would not vectorise on its own.

They support +, - and * with a vector as wide. LLVM maps them to whatever the processor has.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

intrinsic: Any = extending.intrinsic  # callers leave out the first argument, which its stubs keep
_INDEX = ir.IntType(32)


class _Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"ogabench.Vector{width}")

    @property
    def machine_type(self) -> Any:
        return ir.VectorType(ir.DoubleType(), self.width)


_quad, _octet = _Vector(4), _Vector(8)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.machine_type)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: _Vector) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, kind.machine_type.as_pointer()), [arguments[1]])


def _packed(builder: Any, values: Any) -> Any:
    vector = ir.Constant(ir.VectorType(ir.DoubleType(), len(values)), None)
    for position, value in enumerate(values):
        vector = builder.insert_element(vector, value, _INDEX(position))
    return vector


def _loader(kind: _Vector) -> Any:
    @intrinsic
    def load(typing: Any, array: Any, index: Any) -> Any:
        """The index-th vector in a C-contiguous array, whatever its shape. Unchecked."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments, kind), align=8)

        return kind(array, types.int64), generate

    return load


def _repeater(kind: _Vector) -> Any:
    @intrinsic
    def splat(typing: Any, value: Any) -> Any:
        """A number in every lane."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _packed(builder, [arguments[0]] * kind.width)

        return kind(types.float64), generate

    return splat


load, load8 = _loader(_quad), _loader(_octet)
splat, splat8 = _repeater(_quad), _repeater(_octet)


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(
            arguments[2], _address(context, builder, signature, arguments, value), align=8
        )

    return types.void(array, types.int64, value), generate


@intrinsic
def spread8(typing: Any, array: Any, index: Any) -> Any:
    """The four numbers that `load` would give, each in every lane of a vector of eight."""
    result = types.UniTuple(_octet, 4)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, _quad)
        first = builder.bitcast(address, ir.DoubleType().as_pointer())
        numbers = [builder.load(builder.gep(first, [_INDEX(place)])) for place in range(4)]
        return context.make_tuple(builder, result, [_packed(builder, [x] * 8) for x in numbers])

    return result(array, types.int64), generate


@intrinsic
def quad(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _packed(builder, arguments)

    return _quad(*[types.float64] * 4), generate


@intrinsic
def where_positive(typing: Any, test: Any, vector: Any) -> Any:
    """The vector in the lanes where `test` is above zero, and zero in the others."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero = ir.Constant(vector.machine_type, None)
        return builder.select(builder.fcmp_ordered(">", arguments[0], zero), arguments[1], zero)

    return vector(vector, vector), generate


def _define(operation: Any, instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=("contract",))

        return a(a, a), generate

    @overload(operation)
    def implementation(a, b):  # type: ignore[no-untyped-def]  # Numba compares the signatures
        return (lambda a, b: apply(a, b)) if isinstance(a, _Vector) and a == b else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
