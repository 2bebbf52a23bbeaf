"""Turn a NumPy callable into formulas, by calling it with arrays that record what is done to them.

The formulas only point the way to features. The callable's own values are what is integrated.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..language.arithmetic import apply
from ..language.expressions import coordinate_names, parse
from ..language.nodes import Node, node, number
from ..language.operations import OPERATIONS
from ..language.vocabulary import function_named

Array = np.ndarray
# NumPy's and SciPy's functions that our formulas spell in another way, in the arguments a, b, c.
_SPELLINGS = {
    "greater": "a > b", "greater_equal": "a >= b", "heaviside": "a >= 0", "logical_not": "1 - a",
    "logical_and": "a*b", "bitwise_and": "a*b", "logical_or": "a + b", "bitwise_or": "a + b",
    "square": "a^2", "reciprocal": "1/a", "float_power": "a^b", "exp2": "2^a",
    "expit": "1/(1 + exp(-a))", "ndtr": "erfc(-a/sqrt(2))/2", "logaddexp": "b + log1p(exp(a - b))",
    "remainder": "mod(a, b)", "fmod": "mod(a, b)", "trunc": "floor(a)",
    "fmin": "min(a, b)", "fmax": "max(a, b)", "clip": "min(max(a, b), c)",
}  # fmt: skip


class Recording:
    """One call of a function, with one array for each coordinate."""

    def __init__(self, function: Callable[..., Any], points: Array) -> None:
        self._function, self._shape = function, (len(points),)
        self.formulas: list[Node] = []  # one for each operation that was understood
        self.unexplained: list[Array] = []  # operands that have none, such as an interpolator's
        names = coordinate_names(points.shape[1])
        columns = [self.watched(x, names[f"x{axis + 1}"]) for axis, x in enumerate(points.T.copy())]
        try:
            with np.errstate(all="ignore"):
                function(*columns)
        except Exception:  # it may insist on plain arrays; a true fault comes again later
            self.formulas = []

    def watched(self, values: Any, formula: Node | None) -> Any:
        if not isinstance(values, np.ndarray):
            return values
        array = values.view(_WatchedArray)
        array.recording, array.formula = self, formula
        return array

    def formula_for(self, name: str, operands: tuple[Any, ...]) -> Node | None:
        """That of NumPy's function `name` at these operands; None if it cannot be written."""
        arguments = [found for found in map(self._operand, operands) if found is not None]
        if len(arguments) < len(operands):
            return None
        try:
            if name in _SPELLINGS:
                formula = parse(_SPELLINGS[name], dict(zip("abc", arguments, strict=False)))
            elif function := function_named(name):
                formula = function.build(*arguments)
            elif name in OPERATIONS:
                formula = apply(name, *arguments)
            else:
                return None
        except InputError:
            return None
        self.formulas.append(formula)
        return formula

    def _operand(self, operand: Any) -> Node | None:
        if np.ndim(operand) == 0 and np.asarray(operand).dtype.kind in "biufc":
            return number(complex(operand))
        if getattr(operand, "formula", None) is not None:
            return operand.formula
        if np.shape(operand) != self._shape or np.iscomplexobj(operand):
            return None
        self.unexplained.append(np.array(operand, dtype=float))
        return node("replayed", leaf=_Replay(self._function, len(self.unexplained) - 1))


@dataclass(frozen=True, eq=False)
class _Replay:
    """An unexplained operand as a function of the position: the callable is run again to get it."""

    function: Callable[..., Any]
    position: int

    def __call__(self, points: Array) -> Array:
        operands = Recording(self.function, np.asarray(points, dtype=float)).unexplained
        # At other points, the function may take another course.
        return operands[self.position] if self.position < len(operands) else np.nan * points[:, 0]


class _WatchedArray(np.ndarray):
    recording: Any  # its Recording, which views and copies inherit
    formula: Node | None

    def __array_finalize__(self, source: Any) -> None:
        self.recording, self.formula = getattr(source, "recording", None), None

    def __setitem__(self, where: Any, values: Any) -> None:
        self.formula = self.recording.formula_for("where", (where, values, self))
        super().__setitem__(where, values)

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        is_plain_call = method == "__call__" and "where" not in options
        formula = self.recording.formula_for(ufunc.__name__, operands) if is_plain_call else None
        if targets := options.get("out"):  # as in x += 1
            options["out"] = tuple(map(np.asarray, targets))
        plain = [np.asarray(a) if isinstance(a, _WatchedArray) else a for a in operands]
        result = getattr(ufunc, method)(*plain, **options)
        if targets and isinstance(targets[0], _WatchedArray):
            targets[0].formula = formula
        return self.recording.watched(result, formula)

    def __array_function__(self, function: Any, types: Any, operands: Any, options: Any) -> Any:
        """np.where, np.stack and their like would return plain arrays, and end the recording."""
        result = super().__array_function__(function, types, operands, options)
        if function is np.where and len(operands) == 3:
            return self.recording.watched(result, self.recording.formula_for("where", operands))
        return result if isinstance(result, _WatchedArray) else self.recording.watched(result, None)
