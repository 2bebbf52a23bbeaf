"""Watch a formula being evaluated, to learn where it may have narrow features.

A peak exp(-r^2 / w^2) is invisible between two sample points, but its exponent is smooth and
points straight at it. So the function is called with an array that records the arguments of such
operations. That works alike for expressions and for users' NumPy callables.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

Array = np.ndarray
Function = Callable[[Array], Array]  # of points (count, dim)


class Kind(Enum):
    """What may happen where a clue is near zero."""

    DECAY = auto()  # a layer or peak, where it is within a few units of zero
    FRONT = auto()  # the same, with tails that fall off only as a power
    POLE = auto()  # a singularity; or, if it only comes near zero, a peak
    SWITCH = auto()  # a kink or a jump
    PHASE = auto()  # of a wave, which even points may all meet alike; its zeros mean nothing


class Clue(NamedTuple):
    kind: Kind
    values: Array
    is_derived: bool  # from a jump or a steep exponential, which has a clue of its own
    is_periodic: bool  # it follows from a wave


def _each(names: str, kind: Kind, argument: Callable[..., Array]) -> dict[str, Any]:
    return dict.fromkeys(names.split(), (kind, argument))


_CLUES = {
    **_each("exp expm1 exp2 sinh cosh tanh erf erfc expit ndtr", Kind.DECAY, lambda a: a),
    **_each("logaddexp", Kind.DECAY, lambda a, b: a - b),
    **_each("arctan arcsinh", Kind.FRONT, lambda a: a),
    **_each("sqrt cbrt log log2 log10 reciprocal y0 y1 k0 k1", Kind.POLE, lambda a: a),
    **_each("divide jv yv iv kv hankel1 hankel2", Kind.POLE, lambda _, b: b),
    **_each("hypot arctan2", Kind.POLE, lambda a, b: a**2 + b**2),
    **_each("arcsin arccos arctanh arccosh", Kind.POLE, lambda a: 1 - a**2),
    **_each("log1p", Kind.POLE, lambda a: 1 + a),
    **_each("tan", Kind.POLE, np.cos),
    **_each("sin cos j0 j1", Kind.PHASE, lambda a: a),
    **_each("less less_equal greater greater_equal", Kind.SWITCH, lambda a, b: a - b),
    **_each("maximum minimum", Kind.SWITCH, lambda a, b: a - b),
    **_each("absolute fabs sign heaviside", Kind.SWITCH, lambda a, *_: a),
    **_each("floor ceil trunc", Kind.SWITCH, lambda a: np.sin(np.pi * a)),
    **_each("remainder fmod", Kind.SWITCH, lambda a, b: np.sin(np.pi * a / b)),
}
_STEPS = {"sign", "heaviside", "floor", "ceil", "trunc"}
_STEEP = 8.0  # an exponent beyond this makes what follows from it steep too
_HIGH_POWER = 50


def _clue(name: str, arguments: list[Any]) -> tuple[Kind, Array] | None:
    if name in ("power", "float_power"):
        base, exponent = arguments
        if np.ndim(exponent) or abs(exponent) > _HIGH_POWER:
            return Kind.DECAY, exponent * np.log(np.abs(base) + 1e-300)
        is_polynomial = exponent.real >= 0 and exponent == int(exponent.real)
        return None if is_polynomial else (Kind.POLE, base)
    if name == "exp" and np.iscomplexobj(arguments[0]) and not np.real(arguments[0]).any():
        return Kind.PHASE, arguments[0].imag
    if name not in _CLUES:
        return None
    kind, argument = _CLUES[name]
    return kind, argument(*(np.asarray(value) * 1.0 for value in arguments))


class _Traced(np.ndarray):
    log: list[Clue | None]  # an entry for each operation
    is_derived = is_periodic = False

    def __array_finalize__(self, source: Any) -> None:
        self.log = getattr(source, "log", [])
        self.is_derived = getattr(source, "is_derived", False)
        self.is_periodic = getattr(source, "is_periodic", False)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        arguments = [np.asarray(a) if isinstance(a, _Traced) else a for a in inputs]
        if "out" in options:
            options["out"] = tuple(np.asarray(array) for array in options["out"])
        is_derived = any(getattr(a, "is_derived", False) for a in inputs)
        is_periodic = any(getattr(a, "is_periodic", False) for a in inputs)
        found = _clue(ufunc.__name__, arguments) if method == "__call__" else None
        self.log.append(found and Clue(found[0], np.array(found[1]), is_derived, is_periodic))
        result = getattr(ufunc, method)(*arguments, **options)
        if not isinstance(result, np.ndarray):
            return result
        is_steep = found and found[0] is Kind.DECAY and (np.abs(found[1]) > _STEEP).any()
        traced = result.view(_Traced)
        is_step = result.dtype == bool or ufunc.__name__ in _STEPS
        traced.log, traced.is_derived = self.log, bool(is_derived or is_steep or is_step)
        traced.is_periodic = is_periodic or bool(found and found[0] is Kind.PHASE)
        return traced


class Trace(NamedTuple):
    clues: dict[int, Clue]  # by the number of the operation
    outputs: Array  # the function's own values: (components, count)
    is_opaque: bool  # no operation was seen


def trace(function: Function, points: Array) -> Trace:
    traced = points.view(_Traced)
    traced.log = []
    with np.errstate(all="ignore"):
        try:
            outputs = function(traced)
        except Exception:  # a callable may insist on a plain array; a true fault comes again
            outputs, traced.log = function(points), []
    clues = {
        number: _real(clue)
        for number, clue in enumerate(traced.log)
        if clue and clue.values.shape == (len(points),)
    }
    return Trace(clues, np.asarray(outputs).reshape(len(points), -1).T, not traced.log)


def _real(clue: Clue) -> Clue:
    if not np.iscomplexobj(clue.values):
        return clue
    return clue._replace(values=np.abs(clue.values) if clue.kind is Kind.POLE else clue.values.real)


def reader(function: Function, number: int) -> Function:
    """One clue as a function of its own. It is NaN where the function takes another course."""

    def read(points: Array) -> Array:
        clue = trace(function, points).clues.get(number)
        return np.full(len(points), np.nan) if clue is None else clue.values

    return read


def distinct(clues: dict[int, Clue]) -> dict[int, Clue]:
    """The clues that vary and are worth following. Of multiples of one, the largest stands."""
    kept: dict[tuple, tuple[float, int]] = {}
    for number, clue in clues.items():
        if clue.is_derived and clue.kind in (Kind.POLE, Kind.SWITCH):
            continue
        sample = clue.values[np.isfinite(clue.values)]
        sample = sample[:: max(1, len(sample) // 61) | 1]
        if len(np.unique(sample)) <= 3:
            continue
        largest = sample[np.abs(sample).argmax()]
        identity = (clue.kind, ((sample / largest).round(11) + 0.0).tobytes())
        kept[identity] = max(kept.get(identity, (0.0, 0)), (abs(largest), number))
    return {number: clues[number] for _, number in kept.values()}
