"""The one table of the operations that can make a feature, and of the level that points at it.

For example, exp(a) changes fast only where a is near zero, so its level is a. min(a, b) has a kink
where a - b is zero, so that is its level.
"""

from collections.abc import Callable
from enum import Enum, auto

from ..language.algebra import power, product, total
from ..language.arithmetic import PI
from ..language.nodes import ONE, ZERO, Node, node, number

_STEEP_POWER = 50  # x^50 on [0, 1] is a layer at x = 1


class Kind(Enum):
    """What may happen to a function where one of its levels is near zero."""

    LAYER = auto()  # a layer or a peak, where the level is within a few units of zero
    FRONT = auto()  # the same, but with tails that fall off slowly, as atan's do
    POLE = auto()  # a singularity; or, if the level only comes near zero, a peak
    SWITCH = auto()  # a kink or a jump, where the level changes sign
    CUT = auto()  # a branch cut, where the level changes sign
    WAVE = auto()  # nothing: this level is the phase of a wave, and tells how fast it oscillates
    OPAQUE = auto()  # a callable showed no formula, so this "level" is just its own values


def _of(operation: str, *arguments: Node) -> Node:
    return node(operation, arguments)


def _real(a: Node) -> Node:
    return _of("real", a) if a.is_complex else a


def _imag(a: Node) -> Node:
    return _of("imag", a) if a.is_complex else ZERO


def _squares(a: Node, b: Node) -> Node:
    return total([power(a, 2), power(b, 2)])


def _base_unless_polynomial(base: Node, exponent: Node) -> Node:
    is_whole = isinstance(exponent.value, float) and exponent.value.is_integer()
    return ZERO if is_whole and exponent.value >= 0 else base


def _logarithm_of_steep_power(base: Node, exponent: Node) -> Node:
    if exponent.value is not None and abs(exponent.value) <= _STEEP_POWER:
        return ZERO
    size = _of("hypot", _real(base), _imag(base))
    return _real(product(exponent, _of("log", _of("add", size, number(1e-300)))))


# Each row has operations, a kind, and the level from the operation's arguments. A constant level,
# such as ZERO, means that there is no feature. A Bessel function's arguments are (order, a).
_ROWS: list[tuple[str, Kind, Callable[..., Node]]] = [
    ("exp expm1 sinh cosh tanh sech csch coth erf erfc", Kind.LAYER, _real),
    ("besseli besselk", Kind.LAYER, lambda order, a: _real(a)),
    ("power", Kind.LAYER, _logarithm_of_steep_power),
    ("atan asinh", Kind.FRONT, _real),
    ("sqrt cbrt log log2 log10", Kind.POLE, lambda a: a),
    ("divide bessely besselk hankel1 hankel2", Kind.POLE, lambda _, a: a),
    ("power", Kind.POLE, _base_unless_polynomial),
    ("besselj besseli", Kind.POLE, lambda order, a: _base_unless_polynomial(a, order)),
    ("log1p", Kind.POLE, lambda a: _of("add", ONE, a)),
    ("hypot atan2", Kind.POLE, _squares),
    ("asin acos acosh atanh", Kind.POLE, lambda a: _of("subtract", ONE, power(a, 2))),
    ("atan asinh", Kind.POLE, lambda a: _squares(ONE, a) if a.is_complex else ZERO),
    ("tan sec", Kind.POLE, lambda a: _of("cos", a)),
    ("cot csc", Kind.POLE, lambda a: _of("sin", a)),
    ("tanh sech", Kind.POLE, lambda a: _of("cosh", a) if a.is_complex else ZERO),
    ("coth csch", Kind.POLE, lambda a: _of("sinh", a) if a.is_complex else a),
    ("less less_equal minimum maximum", Kind.SWITCH, lambda a, b: _of("subtract", a, b)),
    ("absolute signum", Kind.SWITCH, lambda a: a),
    ("floor ceil", Kind.SWITCH, lambda a: _of("sin", product(PI, a))),
    ("mod", Kind.SWITCH, lambda a, b: _of("sin", product(PI, _of("divide", a, b)))),
    ("sqrt log log2 log10 log1p asin acos acosh atanh", Kind.CUT, _imag),
    ("besselj bessely besseli besselk hankel1 hankel2", Kind.CUT, lambda order, a: _imag(a)),
    ("power", Kind.CUT, lambda base, exponent: _imag(_base_unless_polynomial(base, exponent))),
    ("atan asinh", Kind.CUT, lambda a: _real(a) if a.is_complex else ZERO),
    ("atan2", Kind.CUT, lambda y, x: y),
    ("sin cos", Kind.WAVE, _real),
    ("exp", Kind.WAVE, _imag),
    ("besselj bessely hankel1 hankel2", Kind.WAVE, lambda order, a: _real(a)),
]


def levels_of_operation(part: Node) -> list[tuple[Kind, Node]]:
    """The real levels of one operation in a formula, not counting those of its arguments."""
    found = []
    for operations, kind, make_level in _ROWS:
        if (
            part.operation in operations.split()
            and (level := make_level(*part.arguments)).variables
        ):
            # A complex level is zero just where its squared modulus is.
            found.append(
                (kind, _squares(_real(level), _imag(level)) if level.is_complex else level)
            )
    return found
