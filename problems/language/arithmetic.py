"""Apply an operation as it was typed. Constants are computed, and 0 and 1 drop out; no more."""

import math
import re
from typing import Any

import numpy as np

from ..errors import InputError
from .evaluation import run, run_wide
from .nodes import BESSEL, ONE, ZERO, Node, in_order, node, number
from .operations import CONDITIONS, REAL_ONLY
from .printing import printed
from .wide_range import Wide, narrowed

MAX_MAGNITUDE = 1e100
PI, E, IMAGINARY_UNIT = number(math.pi, "pi"), number(math.e), number(1j)
_TINY = np.finfo(float).tiny
_LONGEST_SPELLING = 24
_TOO_LARGE = f"a number is larger than {MAX_MAGNITUDE:g}; rescale the problem"
_DIVIDES_BY_ZERO = "it divides by zero; check the denominators and the parameters"


class NoValueError(InputError):
    """A constant part of an expression is undefined, or out of range."""


def literal(value: Any) -> Node:
    if isinstance(value, np.inexact):
        value = complex(value)  # the limit below would overflow in single precision
    if value != value:
        raise InputError("the value is not a number (nan); give a finite one")
    if abs(value) > MAX_MAGNITUDE:
        raise InputError(_TOO_LARGE)
    return number(value)


def constant(expression: Node) -> Any:
    """The value, a float or a complex; None if it depends on the position."""
    if expression.variables or expression.value is not None:
        return expression.value
    return number(_wide_constant(expression)[0]).value


def _wide_constant(expression: Node) -> tuple[Any, Any]:
    """The nearest double, and a mantissa, which is 0 or infinite only if the true value is."""
    (value,) = run_wide((expression,), None)
    with np.errstate(all="ignore"):
        return narrowed(value), value.mantissa if isinstance(value, Wide) else value


def require_in_range(expression: Node) -> None:
    """A part may be larger, as the denominator of sinh(300*x)/sinh(300) is."""
    if not expression.variables and abs(constant(expression)) > MAX_MAGNITUDE:
        raise InputError(_TOO_LARGE)


def is_condition(expression: Node) -> bool:
    """Whether it is made of comparisons alone, as (x < 0)*(y < 0) and 1 - (x < 0) are."""
    pending = {expression}
    for part in in_order([expression])[::-1]:
        if part not in pending or part.operation in CONDITIONS or part.value in (0, 1):
            continue
        is_union = part.operation == "add" and all(term.variables for term in part.arguments)
        if is_union or part.operation in ("multiply", "minimum", "maximum"):
            pending.update(part.arguments)
        elif part.operation == "where" or (
            part.operation == "subtract" and part.arguments[0] is ONE
        ):
            pending.update(part.arguments[1:])
        else:
            return False
    return True


def apply(operation: str, *arguments: Node) -> Node:
    if operation == "divide" and arguments[1].value == 0:
        raise NoValueError(_DIVIDES_BY_ZERO)
    if operation in BESSEL and not isinstance(arguments[0].value, float):
        raise InputError(f"the order of {operation} comes first, and must be a real constant")
    if operation in REAL_ONLY:
        _require_real(REAL_ONLY[operation], *arguments)
    if operation == "where":
        _require_real("a condition", arguments[0])
    if operation == "power" and arguments[0] is E:
        return apply("exp", arguments[1])
    if (plain := _without_effect(operation, arguments)) is not None:
        return plain
    result = node(operation, arguments)
    return result if result.variables else _folded(result)


def _require_real(subject: str, *arguments: Node) -> None:
    if any(argument.is_complex for argument in arguments):
        raise InputError(
            f"{subject} needs real values, but is given a complex one; take its real(...),"
            " imag(...) or abs(...)"
        )


def _without_effect(operation: str, arguments: tuple[Node, ...]) -> Node | None:
    """So that 1 + a*sin(x) is known to be constant where a is 0."""
    first, last = arguments[0], arguments[-1]
    match operation, first.value, last.value:
        case ("add" | "subtract", _, 0) | ("multiply" | "divide" | "power", _, 1):
            return first
        case ("add", 0, _) | ("multiply", 1, _):
            return last
        case ("multiply" | "divide", 0, _) | ("multiply", _, 0):
            return ZERO
        case ("real" | "conj", _, _) if not first.is_complex:
            return first
        case "power", _, 0:
            return ONE
        case "where", float(condition), _:
            return arguments[1] if condition else last
        case ("where" | "by_region", _, _) if len(set(arguments[1:])) == 1:
            return last
    return None


def _folded(expression: Node) -> Node:
    is_ordinary = all(argument.value is not None for argument in expression.arguments)
    (value,), events, _ = run((expression,), None)
    mantissa = value
    if not (is_ordinary and _TINY <= abs(value) <= MAX_MAGNITUDE):
        value, mantissa = _wide_constant(expression)
    if not np.isfinite(mantissa):
        if expression.operation == "power" and "divide by zero" in events:
            raise NoValueError(_DIVIDES_BY_ZERO)
        shown = ", ".join(f"{constant(argument):g}" for argument in expression.arguments)
        if "overflow" in events and np.isinf(mantissa):
            raise NoValueError(
                f"{expression.operation}({shown}) is larger than a number can be; rescale the"
                " problem, or write a ratio such as exp(x/eps)/exp(1/eps) as exp((x - 1)/eps)"
            )
        kind = "finite" if expression.is_complex else "finite real"
        raise NoValueError(
            f"{expression.operation}({shown}) has no {kind} value; change its argument"
        )
    is_tiny = abs(value) < _TINY and (mantissa != 0 or "underflow" in events)
    if is_tiny or abs(value) > MAX_MAGNITUDE:
        # exp(-1000) is not 0, nor exp(1000) infinite: a factor exp(1000*x) may follow.
        return expression
    folded = literal(value)
    text = printed(expression)
    is_fraction = re.fullmatch(r"-?\d{1,3}/\d{1,3}", text) and value != round(float(value))
    is_telling = is_fraction or ("pi" in text and "," not in text and not re.search(r"\w\(", text))
    return number(value, text) if is_telling and len(text) <= _LONGEST_SPELLING else folded
