"""Where an expression may fail to be smooth: the zero sets of some functions, its levels."""

from collections.abc import Iterable

from .algebra import power, product, total
from .arithmetic import IMAGINARY_UNIT, PI
from .nodes import BESSEL, ONE, Node, in_order, node

_SINGULAR_AT_ZERO = ("sqrt", "cbrt", "log", "log2", "log10", "coth", "csch")


def switch_levels(expressions: Iterable[Node]) -> list[Node]:
    """The levels across which a formula changes."""
    return _varying(_switch(part) for part in in_order(expressions))


def singular_levels(expressions: Iterable[Node]) -> list[Node]:
    """The levels of poles, branch points and branch cuts. They are real, whatever is given."""
    levels = (level for part in in_order(expressions) for level in _singular(part))
    return _varying(_squared_modulus(level) if level.is_complex else level for level in levels)


def enclosing_levels(expressions: Iterable[Node]) -> list[Node]:
    """For conditions that must hold together, a level that is negative just where they all do."""
    levels: dict[Node, Node] = {}
    joined: dict[Node, None] = {}
    for part in in_order(expressions):
        if part.operation in ("less", "less_equal"):
            levels[part] = node("subtract", part.arguments)
        elif part.operation in ("both", "multiply"):
            inner = [levels[argument] for argument in part.arguments if argument in levels]
            if len(inner) == 1:
                levels[part] = inner[0]
            elif inner:
                levels[part] = node("maximum", inner)
                joined = {level: None for level in (*joined, levels[part]) if level not in inner}
    return _varying(joined)


def _squared_modulus(level: Node) -> Node:
    return total(power(node(part, [level]), 2) for part in ("real", "imag"))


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


def _cut(argument: Node) -> list[Node]:
    """The real axis, on which a function of a complex argument has its branch cut."""
    return [node("imag", [argument])] if argument.is_complex else []


def _branching_at_both_ones(argument: Node) -> list[Node]:
    return [node("add", [argument, ONE]), node("subtract", [argument, ONE]), *_cut(argument)]


def _singular(part: Node) -> list[Node]:
    if not part.arguments:
        return []
    first, last = part.arguments[0], part.arguments[-1]
    match part.operation:
        case "divide":
            return [last]
        case "tanh" | "sech" if first.is_complex:
            return [node("cosh", [first])]
        case "coth" | "csch" if first.is_complex:
            return [node("sinh", [first])]
        case "atan" | "asinh" if first.is_complex:
            return _branching_at_both_ones(product(IMAGINARY_UNIT, first))
        case name if name in _SINGULAR_AT_ZERO or name in BESSEL:
            return [last, *_cut(last)]
        case "power":
            is_whole = isinstance(last.value, float) and last.value.is_integer()
            if is_whole:
                return [] if last.value >= 0 else [first]
            return [first, *_cut(first)]
        case "tan" | "sec":
            return [node("cos", [first])]
        case "cot" | "csc":
            return [node("sin", [first])]
        case "log1p":
            return [node("add", [first, ONE]), *_cut(first)]
        case "asin" | "acos" | "acosh" | "atanh":
            return _branching_at_both_ones(first)
        case "hypot":
            return [total([power(first, 2), power(last, 2)])]
        case "atan2":
            return [first, total([power(first, 2), power(last, 2)])]
    return []
