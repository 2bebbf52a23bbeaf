"""Differentiate an expression, piece by piece where it has pieces.

No Dirac delta arises; `weak_solution` tests separately that none is lost.
"""

import math
from collections.abc import Callable

from ..errors import InputError
from .algebra import power, product, total
from .arithmetic import apply
from .evaluation import MAX_COST
from .nodes import HANKEL, ONE, ZERO, Node, in_order, node, number
from .operations import CONDITIONS

_STEPS = (*CONDITIONS, "signum", "floor", "ceil")
_PIECES = ("less", "less_equal", "minimum", "maximum", "where")


def _of(operation: str, *arguments: Node) -> Node:
    return node(operation, arguments)


def _one_minus_square(a: Node) -> Node:
    """As a product, which keeps its digits near 1."""
    return _of("multiply", _of("subtract", ONE, a), _of("add", ONE, a))


def _bell(a: Node) -> Node:
    return product(2 / math.sqrt(math.pi), _of("exp", _of("negative", power(a, 2))))


# The slope of y = function(a), from a and y.
_SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "negative": lambda a, y: number(-1),
    "sin": lambda a, y: _of("cos", a),
    "cos": lambda a, y: product(-1, _of("sin", a)),
    "tan": lambda a, y: total([ONE, power(y, 2)]),
    "cot": lambda a, y: product(-1, total([ONE, power(y, 2)])),
    "sec": lambda a, y: product(y, _of("tan", a)),
    "csc": lambda a, y: product(-1, y, _of("cot", a)),
    "asin": lambda a, y: power(_one_minus_square(a), -0.5),
    "acos": lambda a, y: product(-1, power(_one_minus_square(a), -0.5)),
    "atan": lambda a, y: power(total([ONE, power(a, 2)]), -1),
    "sinh": lambda a, y: _of("cosh", a),
    "cosh": lambda a, y: _of("sinh", a),
    "tanh": lambda a, y: power(_of("sech", a), 2),
    "coth": lambda a, y: product(-1, power(_of("csch", a), 2)),
    "sech": lambda a, y: product(-1, y, _of("tanh", a)),
    "csch": lambda a, y: product(-1, y, _of("coth", a)),
    "asinh": lambda a, y: power(total([ONE, power(a, 2)]), -0.5),
    "acosh": lambda a, y: power(product(-1, _one_minus_square(a)), -0.5),
    "atanh": lambda a, y: power(_one_minus_square(a), -1),
    "exp": lambda a, y: y,
    "expm1": lambda a, y: _of("exp", a),
    "log": lambda a, y: power(a, -1),
    "log2": lambda a, y: product(1 / math.log(2), power(a, -1)),
    "log10": lambda a, y: product(1 / math.log(10), power(a, -1)),
    "log1p": lambda a, y: power(_of("add", ONE, a), -1),
    "sqrt": lambda a, y: product(0.5, power(a, -0.5)),
    "cbrt": lambda a, y: product(1 / 3, power(y, -2)),
    "erf": lambda a, y: _bell(a),
    "erfc": lambda a, y: product(-1, _bell(a)),
    "absolute": lambda a, y: _of("signum", a),
}
# For a complex a, a root may be on another branch than y is.
_COMPLEX_SLOPES: dict[str, Callable[[Node], Node]] = {
    "asin": lambda y: _of("sec", y),
    "acos": lambda y: product(-1, _of("csc", y)),
    "asinh": lambda y: _of("sech", y),
    "acosh": lambda y: _of("csch", y),
}
# The weights of the orders n - 1 and n + 1 in the slope of order n.
_BESSEL = {
    **dict.fromkeys(["besselj", "bessely", *HANKEL], (0.5, -0.5)),
    "besseli": (0.5, 0.5),
    "besselk": (-0.5, -0.5),
}


def derivative(expression: Node, axis: int) -> Node:
    nodes = in_order([expression])
    if len(nodes) > MAX_COST:
        raise InputError(f"its derivatives take more than {MAX_COST:,} operations; use fewer terms")
    slopes: dict[Node, Node] = {}
    in_pieces: set[Node] = set()
    for part in nodes:
        if part.operation in _PIECES or not in_pieces.isdisjoint(part.arguments):
            in_pieces.add(part)
        inner = [slopes[argument] for argument in part.arguments]
        if part.operation == "coordinate" and part.leaf.axis == axis:
            slopes[part] = ONE
        elif part.operation in _STEPS or all(slope is ZERO for slope in inner):
            slopes[part] = ZERO
        elif part in in_pieces and _is_root(part):
            # Where max(0, x) is flat, so is its root, though the chain rule gives inf * 0.
            slopes[part] = apply("where", inner[0], _chain_rule(part, inner), ZERO)
        else:
            slopes[part] = _chain_rule(part, inner)
    return slopes[expression]


def _is_root(part: Node) -> bool:
    if part.is_complex:
        return False
    if part.operation == "power":
        return 0 < (part.arguments[1].value or 0) < 1
    return part.operation in ("sqrt", "cbrt")


def _chain_rule(y: Node, slopes: list[Node]) -> Node:
    if y.operation in ("real", "imag", "conj"):
        return apply(y.operation, slopes[0])
    if y.is_complex and y.operation in _COMPLEX_SLOPES:
        return product(_COMPLEX_SLOPES[y.operation](y), slopes[0])
    if y.operation in _SLOPES:
        return product(_SLOPES[y.operation](y.arguments[0], y), slopes[0])
    if y.operation in ("where", "by_region"):
        return apply(y.operation, y.arguments[0], *slopes[1:])
    (a, b), (da, db) = y.arguments, slopes
    match y.operation:
        case "add":
            return total([da, db])
        case "subtract":
            return total([da, product(-1, db)])
        case "multiply":
            return total([product(da, b), product(a, db)])
        case "divide":
            return total([product(_of("divide", da, b)), product(-1, a, db, power(b, -2))])
        case "power" if b.value is not None:
            return product(b, power(a, b.value - 1), da)
        case "power":
            by_base = product(b, _of("power", a, _of("subtract", b, ONE)), da)
            return total([by_base, ZERO if db is ZERO else product(y, apply("log", a), db)])
        case "atan2":
            turn = total([product(b, da), product(-1, a, db)])
            return product(turn, power(total([power(a, 2), power(b, 2)]), -1))
        case "hypot":
            return product(total([product(a, da), product(b, db)]), power(y, -1))
        case "mod":
            return total([da, product(-1, _of("floor", _of("divide", a, b)), db)])
        case "minimum":
            return apply("where", _of("less", a, b), da, db)
        case "maximum":
            return apply("where", _of("less", a, b), db, da)
    return product(_bessel_slope(y.operation, a.leaf.value, b), db)


def _bessel_slope(kind: str, order: float, argument: Node) -> Node:
    lower, upper = _BESSEL[kind]
    above = _of(kind, number(order + 1), argument)
    if order == 0:
        return product(2 * upper, above)
    return total([product(lower, _of(kind, number(order - 1), argument)), product(upper, above)])
