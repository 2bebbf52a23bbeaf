"""The operations of formulas, on numbers too large or too small for a double.

Such a number is kept as mantissa * 2**exponent, in two arrays of doubles. So on every platform it
has the digits of a double, and a range of about exp(±2e14). The two parts of a complex number share
one exponent. Call these functions with NumPy's floating-point warnings off.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .operations import OPERATIONS, RECIPROCALS

_LARGEST_EXPONENT = 2.0**48  # sums of such exponents are still exact; beyond it lie 0 and inf
_EXPONENT_OF_ZERO = -(2.0**100)  # below any other, so that 0 never sets the scale of a sum
_SHIFT_PAST_DOUBLES = 2200  # takes any double to 0 or inf
_SAFE_EXPONENT = 960  # within 2**±960 a double has all its digits, with room to spare
_LARGEST_DIRECT_POWER = 100  # a mantissa to such a power, even a complex one, is still a double
# log(2) in two parts. The first is short, so that its multiples are exact.
_LOG_2_HEAD, _LOG_2_TAIL = 0.693145751953125, 1.4286068203094173e-06


class Wide(NamedTuple):
    mantissa: Any  # of size 1/2 to 1, unless it is 0, inf or nan
    exponent: Any  # whole numbers


def widened(value: Any, exponent: Any = 0.0) -> Wide:
    """value * 2**exponent."""
    if np.iscomplexobj(value):
        shift = np.frexp(np.maximum(abs(value.real), abs(value.imag)))[1]
        mantissa = _shifted(value, -shift)
    else:
        mantissa, shift = np.frexp(value)
    return Wide(mantissa, np.where(mantissa == 0, _EXPONENT_OF_ZERO, exponent + shift))


def narrowed(number: Wide | Any) -> Any:
    """The nearest double, which may be 0 or inf."""
    return _shifted(*number) if isinstance(number, Wide) else number


def applied(operation: str, arguments: list[Wide | Any]) -> Wide:
    numbers = [a if isinstance(a, Wide) else widened(a) for a in arguments]
    return _RULES.get(operation, partial(_in_doubles, operation))(*numbers)


def _shifted(value: Any, exponent: Any) -> Any:
    shift = np.maximum(np.minimum(exponent, _SHIFT_PAST_DOUBLES), -_SHIFT_PAST_DOUBLES).astype(
        np.intc
    )
    if not np.iscomplexobj(value):
        return np.ldexp(value, shift)
    result = np.array(np.ldexp(value.real, shift), complex)
    result.imag = np.ldexp(value.imag, shift)
    return result[()]


def _chosen(condition: Any, first: Wide, second: Wide) -> Wide:
    return Wide(*(np.where(condition, a, b) for a, b in zip(first, second, strict=True)))


def _aligned(a: Wide, b: Wide) -> tuple[Any, Any, Any]:
    """Both as multiples of one power of 2, and its exponent."""
    top = np.maximum(a.exponent, b.exponent)
    return _shifted(a.mantissa, a.exponent - top), _shifted(b.mantissa, b.exponent - top), top


def _scaling(operation: str, a: Wide, b: Wide) -> Wide:
    """For f(s a, s b) = s f(a, b)."""
    first, second, exponent = _aligned(a, b)
    return widened(OPERATIONS[operation].function(first, second), exponent)


def _scale_free(operation: str, a: Wide, b: Wide) -> Wide:
    """For f(s a, s b) = f(a, b)."""
    return widened(OPERATIONS[operation].function(*_aligned(a, b)[:2]))


def _of_mantissa(operation: str, a: Wide) -> Wide:
    return widened(OPERATIONS[operation].function(a.mantissa), a.exponent)


def _extreme(is_first: Callable[[Any, Any], Any], a: Wide, b: Wide) -> Wide:
    return _chosen(is_first(*_aligned(a, b)[:2]) | np.isnan(a.mantissa), a, b)


def _times(a: Wide, b: Wide) -> Wide:
    return widened(a.mantissa * b.mantissa, a.exponent + b.exponent)


def _over(a: Wide, b: Wide) -> Wide:
    return widened(a.mantissa / b.mantissa, a.exponent - b.exponent)


def _limited(mantissa: Any, exponent: Any) -> Wide:
    is_within = abs(exponent) <= _LARGEST_EXPONENT
    if is_within.all():
        return widened(mantissa, exponent)
    limit = np.exp2(exponent)  # 0, inf or nan
    return widened(np.where(is_within, mantissa, limit), np.where(is_within, exponent, 0.0))


def _exp(a: Any) -> Wide:
    """Of doubles: exp(a) = exp(a - k log 2) * 2**k."""
    k = np.rint(a.real / math.log(2))
    return _limited(np.exp(a - k * _LOG_2_HEAD - k * _LOG_2_TAIL), k)


def _log(a: Wide, base: float = math.e) -> Wide:
    is_double = abs(a.exponent) < _SAFE_EXPONENT  # then the two terms might cancel
    value = np.where(is_double, np.log(narrowed(a)), np.log(a.mantissa) + a.exponent * math.log(2))
    return widened(value / math.log(base))


def _power(base: Wide, exponent: Wide) -> Wide:
    m, p = base.mantissa, narrowed(exponent)
    if np.ndim(p) == 0 and abs(p) <= _LARGEST_DIRECT_POWER:
        # m**p * 2**(e p) keeps every digit, which the cancelling terms of a derivative need.
        twos = np.where(m == 0, 0, base.exponent) * p
        whole = np.rint(twos.real)
        return _times(widened(m**p), _limited(np.exp2(twos - whole), whole))
    is_real = not (np.iscomplexobj(m) or np.iscomplexobj(p))
    logarithm = narrowed(_log(Wide(abs(m) if is_real else m + 0j, base.exponent)))
    size = _exp(np.where(p == 0, 0, p * logarithm))
    return _times(size, widened(_side(m) ** p)) if is_real else size


def _root(operation: str, degree: int, a: Wide) -> Wide:
    whole = np.floor(a.exponent / degree)
    rest = _shifted(a.mantissa, a.exponent - degree * whole)
    return widened(OPERATIONS[operation].function(rest), whole)


def _by_region(piece: Wide, *values: Wide) -> Wide:
    position = narrowed(piece)
    return Wide(
        *(OPERATIONS["by_region"].function(position, *parts) for parts in zip(*values, strict=True))
    )


def _side(part: Any) -> Any:
    return np.where(part < 0, -1.0, 1.0)


# Where these leave the range of doubles they equal factor * exp(growth). Each gives that pair.
_EXPONENTIAL: dict[str, Callable[..., tuple[Any, Any]]] = {
    "expm1": lambda a: (1.0, a),
    "sinh": lambda a: (_side(a.real) / 2, _side(a.real) * a),
    "cosh": lambda a: (0.5, _side(a.real) * a),
    "sin": lambda a: (0.5j * _side(a.imag), -1j * _side(a.imag) * a),
    "cos": lambda a: (0.5, -1j * _side(a.imag) * a),
    "erfc": lambda a: (special.erfcx(a), -a * a),
    "besseli": lambda order, a: (special.ive(order, a), abs(a.real)),
    "besselk": lambda order, a: (special.kve(order, a), -a),
    "besselj": lambda order, a: (special.jve(order, a), abs(a.imag)),
    "bessely": lambda order, a: (special.yve(order, a), abs(a.imag)),
    "hankel1": lambda order, a: (special.hankel1e(order, a), 1j * a),
    "hankel2": lambda order, a: (special.hankel2e(order, a), -1j * a),
}
# For a tiny argument these equal it, times their slope.
_SLOPE_AT_ZERO = {
    **dict.fromkeys(["sin", "tan", "asin", "atan", "sinh", "tanh", "asinh", "atanh"], 1.0),
    **{"expm1": 1.0, "log1p": 1.0, "erf": 2 / math.sqrt(math.pi)},
}


def _asinh_of_huge(a: Wide) -> Wide:
    side = _side(a.mantissa.real)
    return _times(widened(side), _log(Wide(side * a.mantissa, a.exponent + 1)))


_OF_HUGE: dict[str, Callable[[Wide], Wide]] = {
    "log1p": _log,
    "asinh": _asinh_of_huge,
    "acosh": lambda a: _log(Wide(a.mantissa, a.exponent + 1)),
    **dict.fromkeys(["floor", "ceil"], lambda a: a),
}


def _in_doubles(operation: str, *numbers: Wide) -> Wide:
    """The ordinary function, with its limiting form where its argument or value is no double."""
    arguments, last = list(map(narrowed, numbers)), numbers[-1]
    result = widened(OPERATIONS[operation].function(*arguments))
    is_lost = (abs(result.exponent) > _SAFE_EXPONENT) | ~np.isfinite(result.mantissa)
    if operation in _EXPONENTIAL and is_lost.any():
        factor, growth = _EXPONENTIAL[operation](*arguments)
        is_lost = is_lost & (abs(growth.real) > 1) & np.isfinite(factor)
        if is_lost.any():
            result = _chosen(is_lost, _times(widened(factor), _exp(growth)), result)
    if operation in _SLOPE_AT_ZERO:
        tangent = widened(_SLOPE_AT_ZERO[operation] * last.mantissa, last.exponent)
        result = _chosen(last.exponent < -_SAFE_EXPONENT, tangent, result)
    if operation in _OF_HUGE:
        result = _chosen(last.exponent > _SAFE_EXPONENT, _OF_HUGE[operation](last), result)
    return result


def _reciprocal(operation: str, a: Wide) -> Wide:
    return _over(widened(1.0), _in_doubles(operation, a))


_RULES: dict[str, Callable[..., Wide]] = {
    **{name: partial(_scaling, name) for name in ("add", "subtract", "hypot")},
    **{name: partial(_scale_free, name) for name in ("less", "less_equal", "atan2")},
    **{
        name: partial(_of_mantissa, name)
        for name in ("negative", "absolute", "real", "imag", "conj")
    },
    **{name: partial(_reciprocal, of) for name, of in RECIPROCALS.items()},
    "multiply": _times,
    "divide": _over,
    "power": _power,
    "sqrt": partial(_root, "sqrt", 2),
    "cbrt": partial(_root, "cbrt", 3),
    "exp": lambda a: _exp(narrowed(a)),
    "log": _log,
    "log2": partial(_log, base=2),
    "log10": partial(_log, base=10),
    "signum": lambda a: widened(np.sign(a.mantissa)),
    "minimum": partial(_extreme, np.less),
    "maximum": partial(_extreme, np.greater),
    "where": lambda condition, a, b: _chosen(condition.mantissa != 0, a, b),
    "by_region": _by_region,
}
