"""Piecewise functions for SymPy, differentiated piece by piece.

SymPy's own Abs and Piecewise bring Dirac deltas and a Boolean simplifier of unbounded cost. These
are opaque to it. `checks` tests separately that nothing is lost across their interfaces.
"""

from typing import Any

import numpy as np
import sympy


class Switch(sympy.Function):
    """A function that changes formula where `level` changes sign."""

    @property
    def level(self) -> sympy.Expr:
        return self.args[0] - self.args[1] if len(self.args) == 2 else self.args[0]

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return sympy.S.Zero


class less(Switch):
    """1 where a < b, else 0."""


class less_equal(Switch):
    """1 where a <= b, else 0."""


class signum(Switch):
    """-1, 0 or 1."""


class absolute(Switch):
    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return signum(self.args[0]) * self.args[0].diff(symbol)


class minimum(Switch):
    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return where(less(*self.args), *self.args).diff(symbol)


class maximum(Switch):
    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return where(less(*self.args), *self.args[::-1]).diff(symbol)


class both(sympy.Function):
    """Logical and."""


class either(sympy.Function):
    """Logical or."""


class where(sympy.Function):
    """where(condition, a, b) is a where the condition holds, else b."""

    @classmethod
    def eval(cls, condition: sympy.Expr, a: sympy.Expr, b: sympy.Expr) -> sympy.Expr | None:
        if condition.is_Number:
            return b if condition.is_zero else a
        return a if a == b else None

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        condition, a, b = self.args
        return where(condition, a.diff(symbol), b.diff(symbol))


NUMPY: dict[str, Any] = {
    "less": lambda a, b: np.less(a, b) * 1.0,
    "less_equal": lambda a, b: np.less_equal(a, b) * 1.0,
    "signum": np.sign,
    "absolute": np.abs,
    "minimum": np.minimum,
    "maximum": np.maximum,
    "both": np.minimum,
    "either": np.maximum,
    "where": lambda condition, a, b: np.where(condition != 0, a, b),
}
