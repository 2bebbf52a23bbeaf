"""What each operation of an expression computes. Their slopes are in `derivatives`."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Operation(NamedTuple):
    arity: int
    function: Callable[..., Any]
    cost: int = 8  # in additions, roughly


def _bessel(
    general: Callable[..., Any], *lowest: Callable[..., Any], oscillates: bool = False
) -> Operation:
    """For real arguments, orders 0 and 1 have functions of their own, ten times as fast."""

    def second_order(argument: Any) -> Any:
        """It is in the slope of order 1. Near 0 the recurrence loses its digits."""
        with np.errstate(all="ignore"):
            result = 2 * lowest[1](argument) / argument - lowest[0](argument)
        plain = np.asarray(argument)
        is_small = plain < 1
        result[is_small] = general(2, plain[is_small])
        return result

    def function(order: Any, argument: Any) -> Any:
        if np.iscomplexobj(argument):
            return general(order, argument)
        if order in (0, 1):
            return lowest[int(order)](argument)
        if order == 2 and oscillates and np.ndim(argument):
            return second_order(argument)
        return general(order, argument)

    return Operation(2, function, 250)


def _hankel(general: Callable[..., Any], unit: complex) -> Operation:
    def function(order: Any, argument: Any) -> Any:
        if np.iscomplexobj(argument):  # there J and Y are huge, and cancel
            return general(order, argument)
        first, second = OPERATIONS["besselj"].function, OPERATIONS["bessely"].function
        return first(order, argument) + unit * second(order, argument)

    return Operation(2, function, 250)


def _reciprocal_of(function: Callable[..., Any]) -> Operation:
    def reciprocal(argument: Any) -> Any:
        with np.errstate(over="ignore"):  # 1 / inf is the right value
            return 1 / function(argument)

    return Operation(1, reciprocal)


def _by_region(piece: Any, *values: Any) -> Any:
    return np.select([piece == position for position in range(len(values))], values)


_SAME_IN_NUMPY = """sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp expm1
    log log2 log10 log1p cbrt"""
RECIPROCALS = {
    "cot": "tan",
    "sec": "cos",
    "csc": "sin",
    "coth": "tanh",
    "sech": "cosh",
    "csch": "sinh",
}
CONDITIONS = ("less", "less_equal", "both", "either")
# These have no meaning for complex arguments. Each is listed with its name in a message.
REAL_ONLY = {
    **{name: name for name in ("cbrt", "atan2", "hypot", "floor", "ceil", "mod")},
    **dict.fromkeys(CONDITIONS, "a condition"),
    **{"signum": "sign", "minimum": "min", "maximum": "max"},
}

OPERATIONS: dict[str, Operation] = {
    "add": Operation(2, operator.add, 1),
    "subtract": Operation(2, operator.sub, 1),
    "multiply": Operation(2, operator.mul, 1),
    "divide": Operation(2, operator.truediv, 1),
    "negative": Operation(1, operator.neg, 1),
    "power": Operation(2, operator.pow),
    **{name: Operation(1, getattr(np, name)) for name in _SAME_IN_NUMPY.split()},
    "sqrt": Operation(1, np.sqrt, 2),
    **{name: _reciprocal_of(getattr(np, of)) for name, of in RECIPROCALS.items()},
    "atan2": Operation(2, lambda y, x: np.atan2(y + 0.0, x)),  # -0.0 is not below the cut
    "hypot": Operation(2, np.hypot),
    "erf": Operation(1, special.erf),
    "erfc": Operation(1, special.erfc),
    "besselj": _bessel(special.jv, special.j0, special.j1, oscillates=True),
    "bessely": _bessel(special.yv, special.y0, special.y1, oscillates=True),
    "besseli": _bessel(special.iv, special.i0, special.i1),
    "besselk": _bessel(special.kv, special.k0, special.k1),
    "hankel1": _hankel(special.hankel1, 1j),
    "hankel2": _hankel(special.hankel2, -1j),
    "real": Operation(1, np.real, 1),
    "imag": Operation(1, lambda a: a.imag + 0 * a.real, 2),  # a nan stays one
    "conj": Operation(1, np.conjugate, 1),
    "absolute": Operation(1, np.absolute, 1),
    "signum": Operation(1, np.sign, 1),
    "floor": Operation(1, np.floor, 1),
    "ceil": Operation(1, np.ceil, 1),
    "mod": Operation(2, np.mod),
    "minimum": Operation(2, np.minimum, 1),
    "maximum": Operation(2, np.maximum, 1),
    "less": Operation(2, lambda a, b: np.less(a, b) * 1.0, 2),
    "less_equal": Operation(2, lambda a, b: np.less_equal(a, b) * 1.0, 2),
    "both": Operation(2, np.minimum, 1),
    "either": Operation(2, np.maximum, 1),
    "where": Operation(3, lambda condition, a, b: np.where(condition != 0, a, b), 2),
    "by_region": Operation(-1, _by_region),  # a "piece" leaf, then a value for each piece
}
