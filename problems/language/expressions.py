"""Parse an expression into SymPy, against a list of allowed functions.

The text is never evaluated: a recursive-descent parser builds the tree node by node. Constants
are folded in floating point before SymPy sees them, so no input starts a huge exact computation.
"""

import math
import numbers
import re
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import sympy

from ..errors import InputError, quoted, unknown
from . import switches
from .tokens import END, Token, tokenize

MAX_NESTING = 40
MAX_MAGNITUDE = 1e100
_LARGEST_EXACT = 10_000

_SMOOTH = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp log sqrt erf erfc"
# name: (number of arguments, symbolic form, floating-point form)
FUNCTIONS: dict[str, tuple[int, Callable[..., Any], Callable[..., float]]] = {
    **{name: (1, getattr(sympy, name), getattr(math, name)) for name in _SMOOTH.split()},
    "log10": (1, lambda a: sympy.log(a) / math.log(10), math.log10),
    "atan2": (2, sympy.atan2, math.atan2),
    "abs": (1, switches.absolute, abs),
    "sign": (1, switches.signum, lambda a: (a > 0) - (a < 0)),
    "heaviside": (1, lambda a: switches.less_equal(0, a), lambda a: a >= 0),
    "min": (2, switches.minimum, min),
    "max": (2, switches.maximum, max),
    "where": (3, switches.where, lambda condition, a, b: a if condition else b),
}
_ALIASES = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2"}
_CONSTANTS = {"pi": sympy.pi, "e": sympy.Float(math.e, 17)}
RESERVED = {*FUNCTIONS, *_ALIASES, "piecewise", "pi", "and", "or", "true"}
_TOO_LARGE = f"a number is larger than {MAX_MAGNITUDE:g}; rescale the problem"


def coordinates(dim: int) -> tuple[sympy.Symbol, ...]:
    names = "xyz"[:dim] if dim <= 3 else [f"x{axis + 1}" for axis in range(dim)]
    return tuple(sympy.Symbol(name, real=True) for name in names)


def coordinate_names(dim: int) -> dict[str, sympy.Expr]:
    """Both spellings of the coordinates: x, y, z and x1 .. xd."""
    symbols = coordinates(dim)
    numbered = {f"x{axis + 1}": symbol for axis, symbol in enumerate(symbols)}
    return dict(zip("xyz", symbols, strict=False)) | numbered


def parse(source: object, names: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """The expression in `source`, a number or text, in terms of `names`."""
    if isinstance(source, numbers.Real) and not isinstance(source, bool):
        return _number(source)
    if not isinstance(source, str):
        raise InputError(f"expected a number or an expression in quotes, not {quoted(source)}")
    if not source.strip():
        raise InputError("the expression is empty; give a value or remove the key")
    return _Parser(source, names).whole()


def _number(value: Any) -> sympy.Expr:
    if value != value:
        raise InputError("the value is not a number (nan); give a finite one")
    if abs(value) > MAX_MAGNITUDE:
        raise InputError(_TOO_LARGE)
    if value == int(value) and abs(value) <= _LARGEST_EXACT:
        return sympy.Integer(int(value))
    return sympy.Float(float(value), 17)


def _tamed(expression: sympy.Expr) -> sympy.Expr:
    """The expression with every number finite, and exact only while it is small."""
    if expression.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        raise InputError("it divides by zero; check the denominators and the parameters")
    if expression.has(sympy.I):
        raise InputError("its value is not real; check the roots and logarithms")
    rounded = {
        number: _number(float(number))
        for number in expression.atoms(sympy.Number)
        if number.is_Float or max(abs(number.p), number.q) > _LARGEST_EXACT
    }
    expression = expression.xreplace(rounded)
    if not expression.free_symbols:
        value = _number(float(expression))
        return value if sympy.count_ops(expression) > 8 else expression
    return expression


def _applied(name: str, symbolic: Any, numeric: Any, *arguments: sympy.Expr) -> sympy.Expr:
    if any(argument.free_symbols for argument in arguments):
        return _tamed(symbolic(*arguments))
    values = [float(argument) for argument in arguments]
    try:
        return _number(numeric(*values))
    except OverflowError:
        raise InputError(_TOO_LARGE) from None
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        shown = ", ".join(f"{value:g}" for value in values)
        raise InputError(f"{name}({shown}) has no finite real value; change its argument") from None


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if base == _CONSTANTS["e"] and exponent.free_symbols:
        return _tamed(sympy.exp(exponent))
    result = _applied("power", sympy.Pow, math.pow, base, exponent)
    # Keep pi^2 as it is written, for the report.
    return _tamed(base**exponent) if exponent.is_Integer and abs(exponent) <= 8 else result


class _Parser:
    """One method for each level of precedence, loosest first."""

    def __init__(self, text: str, names: Mapping[str, sympy.Expr]) -> None:
        self.text, self.names = text, names
        self.tokens = tokenize(text)
        self.position = self.depth = 0

    @property
    def ahead(self) -> Token:
        return self.tokens[self.position]

    def take(self, *operators: str) -> str:
        kind, text = self.ahead
        if kind != "operator" or text not in operators:
            return ""
        self.position += 1
        return text

    def whole(self) -> sympy.Expr:
        expression = self.logic()
        if self.ahead != END:
            raise self.unexpected()
        return expression

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected()

    def unexpected(self) -> InputError:
        kind, text = self.ahead
        before = self.tokens[self.position - 1]
        place = f"in {quoted(self.text)}"
        if text == "," and before.kind == self.tokens[self.position + 1].kind == "number":
            return self.decimal_comma()
        if kind == "end":
            missing = "a value" if before.kind == "operator" and before.text != ")" else "a ')'"
            return InputError(f"{missing} is missing at the end {place}; add it")
        if text.lower() == "if":
            return InputError(f"'if' is not supported {place}; write where(condition, a, b)")
        if kind != "operator" or text == "(":
            fix = f"{before.text}*{text}"
            return InputError(f"an operator is missing {place}; for a product write '{fix}'")
        return InputError(f"'{text}' is out of place {place}; remove it or complete the expression")

    def decimal_comma(self) -> InputError:
        fix = re.sub(r"(?<=\d),(?=\d)", ".", self.text)
        return InputError(f"{quoted(self.text)} seems to have a decimal comma; write {quoted(fix)}")

    def logic(self, operator: str = "or") -> sympy.Expr:
        part = self.comparison if operator == "and" else lambda: self.logic("and")
        parts = [part()]
        while self.take(operator):
            parts.append(part())
        return self.joined(operator, parts)

    def joined(self, operator: str, conditions: list[sympy.Expr]) -> sympy.Expr:
        self.limit_nesting(len(conditions) - 1)
        forms = (switches.both, min) if operator == "and" else (switches.either, max)
        return reduce(lambda a, b: _applied(operator, *forms, a, b), conditions)

    def comparison(self) -> sympy.Expr:
        left, conditions = self.sum(), []
        while operator := self.take("<", "<=", ">", ">="):
            right = self.sum()
            pair = (left, right) if "<" in operator else (right, left)
            symbolic = switches.less_equal if "=" in operator else switches.less
            conditions.append(
                _applied(operator, symbolic, switches.NUMPY[symbolic.__name__], *pair)
            )
            left = right
        return self.joined("and", conditions) if conditions else left

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while operator := self.take("+", "-"):
            terms.append(self.product() if operator == "+" else -self.product())
        return _tamed(sympy.Add(*terms)) if len(terms) > 1 else terms[0]

    def product(self) -> sympy.Expr:
        factors = [self.signed()]
        while operator := self.take("*", "/"):
            factors.append(self.signed() if operator == "*" else _tamed(self.signed() ** -1))
        return _tamed(sympy.Mul(*factors)) if len(factors) > 1 else factors[0]

    def limit_nesting(self, further: int) -> None:
        if self.depth + further > MAX_NESTING:
            raise InputError(f"the expression nests deeper than {MAX_NESTING} levels; flatten it")

    def signed(self) -> sympy.Expr:
        self.limit_nesting(0)
        self.depth += 1
        if sign := self.take("+", "-"):
            result = self.signed() if sign == "+" else -self.signed()
        else:
            result = self.atom()
            if self.take("^"):
                result = _power(result, self.signed())
        self.depth -= 1
        return result

    def atom(self) -> sympy.Expr:
        if self.take("("):
            inner = self.logic()
            self.close()
            return inner
        kind, text = self.ahead
        if kind not in ("number", "name"):
            raise self.unexpected()
        self.position += 1
        return _number(float(text)) if kind == "number" else self.named(text)

    def named(self, word: str) -> sympy.Expr:
        if word in self.names:
            return self.names[word]
        lower = _ALIASES.get(word.lower(), word.lower())
        if lower in FUNCTIONS or lower == "piecewise":
            if not self.take("("):
                raise InputError(f"'{word}' needs its argument in brackets, as in {word}(x)")
            return self.piecewise() if lower == "piecewise" else self.call(lower)
        matches = [value for name, value in self.names.items() if name.lower() == lower]
        if len(matches) == 1:
            return matches[0]
        if not matches and lower in _CONSTANTS:
            return _CONSTANTS[lower]
        if self.ahead.text == "(":
            raise unknown("function", word, FUNCTIONS)
        known = [*self.names, "pi"]
        for first in known:
            if word.startswith(first) and word[len(first) :] in known:
                fix = f"{first}*{word[len(first) :]}"
                raise InputError(f"unknown name '{word}'; for a product write '{fix}'")
        raise unknown("name", word, known)

    def call(self, name: str) -> sympy.Expr:
        count, symbolic, numeric = FUNCTIONS[name]
        arguments = [self.logic()]
        while self.take(","):
            arguments.append(self.logic())
        self.close()
        if len(arguments) > count and re.search(r"\d,\d", self.text):
            raise self.decimal_comma()
        if len(arguments) != count:
            raise InputError(f"{name} takes {count} argument(s), not {len(arguments)}")
        return _applied(name, symbolic, numeric, *arguments)

    def piecewise(self) -> sympy.Expr:
        """SymPy's spelling: Piecewise((value, condition), ..., (value, True))."""
        usage = InputError("write piecewise((value, condition), ..., (last value, true))")
        pieces: list[tuple[sympy.Expr, sympy.Expr]] = []
        while self.take("("):
            value = self.logic()
            if not self.take(","):
                raise usage
            if self.ahead.text.lower() == "true":
                self.position += 1
                self.close()
                self.close()
                return reduce(lambda rest, piece: switches.where(*piece, rest), pieces[::-1], value)
            pieces.append((self.logic(), value))
            self.limit_nesting(len(pieces))
            self.close()
            self.take(",")
        raise usage
