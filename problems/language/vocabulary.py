"""The names that an expression may use, and which of them a word means."""

from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

from .arithmetic import IMAGINARY_UNIT, PI, E, apply
from .nodes import ONE, ZERO, Node
from .operations import OPERATIONS


class Function(NamedTuple):
    arities: tuple[int, ...]
    build: Callable[..., Node]


def _operation(name: str) -> Function:
    return Function((OPERATIONS[name].arity,), partial(apply, name))


def _logarithm(argument: Node, base: Node = E) -> Node:
    return apply("divide", apply("log", argument), apply("log", base))


def _hypot(first: Node, second: Node, third: Node | None = None) -> Node:
    plane = apply("hypot", first, second)
    return plane if third is None else apply("hypot", plane, third)


def _modulus(argument: Node) -> Node:
    if not argument.is_complex:
        return apply("absolute", argument)
    return apply("hypot", apply("real", argument), apply("imag", argument))


def _angle(argument: Node) -> Node:
    return apply("atan2", apply("imag", argument), apply("real", argument))


_OWN_NAME = """sin cos tan cot sec csc asin acos atan atan2 sinh cosh tanh coth sech csch asinh
    acosh atanh exp expm1 log2 log10 log1p sqrt cbrt erf erfc floor ceil mod where
    besselj bessely besseli besselk hankel1 hankel2 real imag conj"""
FUNCTIONS: dict[str, Function] = {
    **{name: _operation(name) for name in _OWN_NAME.split()},
    "log": Function((1, 2), _logarithm),
    "pow": _operation("power"),
    "hypot": Function((2, 3), _hypot),
    "abs": Function((1,), _modulus),
    "arg": Function((1,), _angle),
    "sign": _operation("signum"),
    "heaviside": Function((1,), partial(apply, "less_equal", ZERO)),
    "min": _operation("minimum"),
    "max": _operation("maximum"),
}
_ALIASES = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **{f"{kind}v": f"bessel{kind}" for kind in "jyik"},
    **{"power": "pow", "fabs": "abs", "absolute": "abs", "sgn": "sign", "cosec": "csc"},
    **{"minimum": "min", "maximum": "max", "ceiling": "ceil", "conditional": "where"},
    **{"re": "real", "im": "imag", "conjugate": "conj", "angle": "arg"},
}
_FURTHER_SPELLINGS = {
    **{alias: FUNCTIONS[name] for alias, name in _ALIASES.items()},
    **{
        f"{kind}{index}": Function((1,), partial(apply, f"bessel{kind}", order))
        for kind in "jyik"
        for index, order in enumerate((ZERO, ONE))
    },
    "ln": _operation("log"),
}
CONSTANTS = {"pi": PI, "e": E, "M_PI": PI, "i": IMAGINARY_UNIT, "I": IMAGINARY_UNIT}
# How to call a function whose name a parameter has taken.
OTHER_CALLS = {
    **{"re": "real(...)", "im": "imag(...)", "arg": "angle(...)", "angle": "arg(...)"},
    **{f"{kind}{order}": f"bessel{kind}({order}, ...)" for kind in "jyik" for order in (0, 1)},
}

# No parameter may have these names. The list is closed: a parameter may be called `floor` or `y0`.
RESERVED = frozenset(
    """sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp log ln log10 sqrt erf
    erfc abs sign heaviside min max where arcsin arccos arctan arctan2 piecewise pi and or
    true""".split()  # noqa: SIM905
)


def function_named(word: str) -> Function | None:
    return FUNCTIONS.get(word.lower()) or _FURTHER_SPELLINGS.get(word.lower())


def meanings(word: str, names: Collection[str]) -> list[str]:
    """The `names` or constants that a word may mean. Its exact spelling wins over another case.

    But the imaginary unit yields to a parameter in either case, as files of format 1 may expect.
    """
    lower = word.lower()
    own = [name for name in names if name.lower() == lower]
    if word in names or (word in CONSTANTS and not (lower == "i" and own)):
        return [word]
    return own or [name for name in CONSTANTS if name == lower]
