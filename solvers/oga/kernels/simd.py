"""A vector of four doubles for Numba kernels, where LLVM would not vectorise on its own.

It supports +, - and * with another vector. LLVM maps it to whatever the processor has.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

intrinsic: Any = extending.intrinsic  # callers leave out the first argument, which its stubs keep
_VECTOR = ir.VectorType(ir.DoubleType(), 4)
_INDEX = ir.IntType(32)


class _QuadType(types.Type):
    def __init__(self) -> None:
        super().__init__("ogabench.Quad")


_quad = _QuadType()


@register_model(_QuadType)
class _QuadModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


def _packed(builder: Any, values: Any) -> Any:
    vector = ir.Constant(_VECTOR, None)
    for position, value in enumerate(values):
        vector = builder.insert_element(vector, value, _INDEX(position))
    return vector


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The index-th group of four in a C-contiguous array, whatever its shape. Unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _quad(array, types.int64), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.int64, _quad), generate


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """Four copies of a number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _packed(builder, [arguments[0]] * 4)

    return _quad(types.float64), generate


@intrinsic
def quad(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _packed(builder, arguments)

    return _quad(*[types.float64] * 4), generate


@intrinsic
def lane(typing: Any, vector: Any, position: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float64(_quad, types.int64), generate


def _define(operation: Any, instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=("contract",))

        return _quad(_quad, _quad), generate

    @overload(operation)
    def implementation(a, b):  # type: ignore[no-untyped-def]  # Numba compares the signatures
        return (lambda a, b: apply(a, b)) if a == b == _quad else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
