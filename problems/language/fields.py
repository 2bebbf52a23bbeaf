"""Scalar and matrix functions of position, from expressions or from NumPy callables."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.special
import sympy
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.str import StrPrinter

from ..errors import InputError
from . import switches
from .expressions import coordinates, parse

Array = np.ndarray
_NAMESPACE = {**switches.NUMPY, "erf": scipy.special.erf, "erfc": scipy.special.erfc}


class _ShortFloats(StrPrinter):
    def _print_Float(self, number: sympy.Float) -> str:
        return repr(float(number)).removesuffix(".0")


@lru_cache(maxsize=512)
def _compiled(expressions: tuple[sympy.Expr, ...], dim: int) -> Callable[..., Any]:
    settings = {"fully_qualified_modules": False, "inline": True}
    printer = NumPyPrinter(settings | {"user_functions": {name: name for name in _NAMESPACE}})
    modules = [_NAMESPACE, "numpy"]
    return sympy.lambdify(
        coordinates(dim), list(expressions), modules, printer, cse=True, docstring_limit=0
    )


@dataclass(frozen=True)
class Field:
    """A real function on points of shape (count, dim). Exactly one source is set."""

    dim: int
    expression: sympy.Expr | None = None
    function: Callable[..., Any] | None = None

    @classmethod
    def of(cls, source: object, dim: int, names: Mapping[str, sympy.Expr]) -> "Field":
        if isinstance(source, sympy.Basic):
            source = str(source)
        return cls(dim, function=source) if callable(source) else cls(dim, parse(source, names))

    @property
    def constant(self) -> float | None:
        """The value, if it is known to be the same everywhere."""
        if self.expression is None or self.expression.free_symbols:
            return None
        return float(self.expression)

    @property
    def text(self) -> str | None:
        """The formula in Python's syntax; None for a callable."""
        return None if self.expression is None else _ShortFloats().doprint(self.expression)

    def __call__(self, points: Array) -> Array:
        if self.function is None:
            return evaluate([self], points)[:, 0]
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self.function(*points.T))
            if np.iscomplexobj(values):
                raise TypeError("its values are complex")
            return np.broadcast_to(values.astype(float), len(points)).copy()
        except Exception as error:
            arguments = ", ".join(map(str, coordinates(self.dim)))
            raise InputError(
                f"the function failed ({type(error).__name__}: {error}); it must take one array for"
                f" each coordinate ({arguments}) and return one real array of the same shape"
            ) from error

    def derivative(self, axis: int) -> "Field":
        assert self.expression is not None
        return Field(self.dim, self.expression.diff(coordinates(self.dim)[axis]))

    def levels(self) -> set[sympy.Expr]:
        """Functions whose zero sets are where this field changes formula."""
        if self.expression is None:
            return set()
        return {switch.level for switch in self.expression.atoms(switches.Switch)}

    def crossings(self, below: Array, above: Array) -> Array:
        """By bisection, where the field turns positive between each two points."""
        for _ in range(60):
            middle = (below + above) / 2
            is_above = (self(middle) > 0)[:, None]
            below, above = np.where(is_above, below, middle), np.where(is_above, middle, above)
        return below

    def fingerprint(self, points: Array) -> str:
        """Equal for equal fields. A callable is known by its code and its values at `points`."""
        if self.text is not None:
            return self.text
        code = getattr(self.function, "__code__", None)
        constants = [c for c in code.co_consts if isinstance(c, int | float)] if code else []
        identity = (code.co_code if code else b"") + repr(constants).encode()
        return hashlib.sha256(identity + self(points).tobytes()).hexdigest()


def evaluate(fields: Sequence[Field], points: Array) -> Array:
    """Several fields at once, sharing common subexpressions: shape (count, len(fields))."""
    result = np.empty((len(fields), len(points)))
    if any(field.expression is None for field in fields):
        columns = [field(points) for field in fields]
    else:
        function = _compiled(tuple(field.expression for field in fields), points.shape[1])
        with np.errstate(all="ignore"):
            columns = function(*points.T)
    for row, column in zip(result, columns, strict=True):
        row[:] = np.nan if np.iscomplexobj(column) else column
    return result.T


@dataclass(frozen=True)
class Diffusion:
    """The coefficient A: one entry for a scalar, or dim * dim entries row by row."""

    dim: int
    entries: tuple[Field, ...]

    @property
    def is_scalar(self) -> bool:
        return len(self.entries) == 1

    @property
    def constant(self) -> Array | None:
        """The matrix, if it is known to be the same everywhere."""
        if any(entry.constant is None for entry in self.entries):
            return None
        return self(np.zeros((1, self.dim)))[0]

    def __call__(self, points: Array) -> Array:
        """The matrices at the points: shape (count, dim, dim)."""
        values = evaluate(self.entries, points)
        if self.is_scalar:
            return values[:, :, None] * np.eye(self.dim)
        return values.reshape(-1, self.dim, self.dim)

    def times(self, points: Array, vectors: Array) -> Array:
        if self.is_scalar:
            return self.entries[0](points)[:, None] * vectors
        return np.einsum("pij,pj->pi", self(points), vectors)

    def flux(self, gradient: Sequence[Field]) -> list[Field] | None:
        """A grad u in symbols, or None if a callable is involved."""
        if any(field.expression is None for field in (*self.entries, *gradient)):
            return None
        entries = [entry.expression for entry in self.entries]
        matrix = entries[0] if self.is_scalar else sympy.Matrix(self.dim, self.dim, entries)
        flux = matrix * sympy.Matrix([component.expression for component in gradient])
        return [Field(self.dim, component) for component in flux]
