"""Sums and products for derived expressions: like terms and like factors are collected.

That keeps a derived f short, and x * x^(-1/2) finite at 0. A typed sum is never opened.
"""

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

from .nodes import ONE, ZERO, Node, node, number

# A longer product stays in one piece, so that its derivatives share it.
_MOST_FACTORS = 8
_WIDEST = 1e200


class _Term(NamedTuple):
    coefficient: complex
    factors: list[tuple[Node, float]]  # base and exponent


def product(*parts: Node | float) -> Node:
    terms = [_term(part if isinstance(part, Node) else number(part)) for part in parts]
    return _built(reduce(_times, terms))


def power(base: Node, exponent: complex) -> Node:
    if exponent == 0:
        return ONE
    if exponent == 1:
        return base
    return node("sqrt", [base]) if exponent == 0.5 else node("power", [base, number(exponent)])


def total(terms: Iterable[Node]) -> Node:
    alike: dict[frozenset[tuple[Node, float]], _Term] = {}
    for term in map(_term, terms):
        factors = list(_exponents(term).items())
        earlier = alike.get(frozenset(factors), _Term(0, factors))
        alike[frozenset(factors)] = _Term(earlier.coefficient + term.coefficient, earlier.factors)
    result = ZERO
    for coefficient, factors in alike.values():
        if result is ZERO:
            result = _built(_Term(coefficient, factors))
        elif coefficient != 0:
            is_positive = (coefficient.real or coefficient.imag) > 0
            size = _built(_Term(coefficient if is_positive else -coefficient, factors))
            result = node("add" if is_positive else "subtract", [result, size])
    return result


def cancelled(quotient: Node) -> Node:
    """x^2/x as x, which has a value at 0 too. Any other product is left as it is."""
    term = _term(quotient)
    above = {base for base, exponent in term.factors if exponent > 0}
    below = {base for base, exponent in term.factors if exponent < 0}
    return _built(term) if above & below else quotient


def _times(left: _Term, right: _Term) -> _Term:
    coefficient = left.coefficient * right.coefficient
    if left.coefficient and right.coefficient and not 1 / _WIDEST < abs(coefficient) < _WIDEST:
        # As a factor, it is multiplied in a wider range if need be.
        apart = [(number(right.coefficient), 1.0)] if right.coefficient != 1 else []
        return _Term(left.coefficient, left.factors + apart + right.factors)
    return _Term(coefficient, left.factors + right.factors)


def _term(expression: Node, depth: int = _MOST_FACTORS) -> _Term:
    whole, arguments = _Term(1, [(expression, 1)]), expression.arguments
    if expression.value is not None:
        return _Term(expression.value, [])
    if depth == 0 or not expression.variables:
        return whole
    if expression.operation == "negative":
        return _times(_Term(-1, []), _term(arguments[0], depth - 1))
    if expression.operation not in ("multiply", "divide"):
        return _Term(1, [_as_power(expression)])
    left, right = (_term(argument, depth - 1) for argument in arguments)
    if len(left.factors) + len(right.factors) > _MOST_FACTORS or right.coefficient == 0:
        return whole
    if expression.operation == "divide":
        right = _Term(1 / right.coefficient, [(base, -times) for base, times in right.factors])
    return _times(left, right)


def _as_power(expression: Node) -> tuple[Node, float]:
    exponent = 1.0
    while expression.operation in ("sqrt", "power"):
        inner = 0.5 if expression.operation == "sqrt" else expression.arguments[1].value
        if not isinstance(inner, float):
            break
        # (x^2)^(1/2) is not x. With a fractional inner power, a real x cannot be negative.
        if (inner.is_integer() or expression.is_complex) and not exponent.is_integer():
            break
        expression, exponent = expression.arguments[0], exponent * inner
    return expression, exponent


def _exponents(term: _Term) -> dict[Node, float]:
    exponents: dict[Node, float] = {}
    for base, exponent in term.factors:
        exponents[base] = exponents.get(base, 0) + exponent
    return {base: exponent for base, exponent in exponents.items() if exponent != 0}


def _built(term: _Term) -> Node:
    exponents = _exponents(term)
    if term.coefficient == 0 or not exponents:
        return number(term.coefficient)
    above = [power(base, exponent) for base, exponent in exponents.items() if exponent > 0]
    below = [power(base, -exponent) for base, exponent in exponents.items() if exponent < 0]
    if above:
        result = reduce(lambda left, right: node("multiply", [left, right]), above)
        if term.coefficient != 1:
            result = node("multiply", [number(term.coefficient), result])
    else:
        result = number(term.coefficient)
    return reduce(lambda left, right: node("divide", [left, right]), below, result)
