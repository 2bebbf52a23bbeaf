"""Where an expression may fail to be smooth: the zero sets of some functions, its levels."""

from collections.abc import Iterable

from .algebra import power, product, total
from .arithmetic import PI
from .nodes import ONE, Node, in_order, node

_SINGULAR_AT_ZERO = ("sqrt", "cbrt", "log", "log2", "log10", "coth", "csch")


def switch_levels(expressions: Iterable[Node]) -> list[Node]:
    """The levels across which a formula changes."""
    return _varying(_switch(part) for part in in_order(expressions))


def singular_levels(expressions: Iterable[Node]) -> list[Node]:
    """The levels of poles, branch points and branch cuts."""
    return _varying(level for part in in_order(expressions) for level in _singular(part))


def _varying(levels: Iterable[Node | None]) -> list[Node]:
    return [level for level in dict.fromkeys(levels) if level is not None and level.variables]


def _switch(part: Node) -> Node | None:
    match part.operation:
        case "less" | "less_equal" | "minimum" | "maximum":
            return node("subtract", part.arguments)
        case "absolute" | "signum":
            return part.arguments[0]
        case "floor" | "ceil":
            return node("sin", [product(PI, part.arguments[0])])
        case "mod":
            return node("sin", [product(PI, node("divide", part.arguments))])
    return None


def _singular(part: Node) -> list[Node]:
    if not part.arguments:
        return []
    first, last = part.arguments[0], part.arguments[-1]
    match part.operation:
        case name if name in _SINGULAR_AT_ZERO or name.startswith(("bessel", "divide")):
            return [last]
        case "power":
            is_polynomial = last.value is not None and last.value >= 0 and last.value.is_integer()
            return [] if is_polynomial else [first]
        case "tan" | "sec":
            return [node("cos", [first])]
        case "cot" | "csc":
            return [node("sin", [first])]
        case "log1p":
            return [node("add", [first, ONE])]
        case "asin" | "acos" | "acosh" | "atanh":
            return [node("add", [first, ONE]), node("subtract", [first, ONE])]
        case "hypot":
            return [total([power(first, 2), power(last, 2)])]
        case "atan2":
            return [first, total([power(first, 2), power(last, 2)])]
    return []
