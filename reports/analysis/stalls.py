"""Where a curve's error stops falling, or rises, as the size grows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .curves import Curve, column

_RISE = 1.1
_LEAST_ORDER = 0.07  # in the size: 5% for a doubling
_LOST_ORDER = 0.25  # of the order that the curve had before
_LEAST_GROWTH = 1.4  # sizes closer than this tell nothing of a trend


class Stall(NamedTuple):
    is_rise: bool
    sizes: tuple[int, int]
    errors: tuple[float, float]


def stalls(curve: Curve) -> Iterator[Stall]:
    points = [point for point in curve.distinct() if point["error"] > 100 * curve.floor()]
    sizes, dofs, errors = (column(points, name) for name in ("size", "dof", "error"))

    def between(first: int, last: int) -> Stall:
        is_rise = bool(errors[last] > _RISE * errors[first])
        return Stall(is_rise, (int(sizes[first]), int(sizes[last])), (errors[first], errors[last]))

    def order(first: int, last: int) -> float:
        return np.log(errors[first] / errors[last]) / np.log(sizes[last] / sizes[first])

    last = len(sizes) - 1
    start = last  # of the stretch, up to the largest size, over which nothing is gained
    for first in range(last - 1, -1, -1):
        # A network that stopped early has grown less than its size says.
        if any(grown[last] < _LEAST_GROWTH * grown[first] for grown in (sizes, dofs)):
            continue
        earlier = order(0, first) if first else 0.0
        # A rise at the end must not swallow the progress before it.
        own = max(order(first, last), order(first, start))
        if own >= max(_LEAST_ORDER, _LOST_ORDER * earlier):
            break
        start = first
    yield from (step for i in range(start) if (step := between(i, i + 1)).is_rise)
    if start < last:
        yield between(start, last)
