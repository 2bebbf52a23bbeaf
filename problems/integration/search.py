"""Find the least value of a clue, to the last digits of its position, with no derivatives."""

from typing import NamedTuple

import numpy as np

from ..geometry.quadrature import lattice
from .tracing import Function

Array = np.ndarray
_FINEST_STEP = 1e-13  # relative to the box


class Lowest(NamedTuple):
    points: Array
    values: Array
    is_level: Array  # whether the value settled; if not, it kept falling towards zero


def lowest(function: Function, starts: Array, step: float, bounds: Array) -> Lowest:
    """A compass search from each start. `bounds` is (dim, 2), or (starts, dim, 2)."""
    count, dim = starts.shape
    if dim <= 3:
        stencil = lattice([np.linspace(-1, 1, {1: 33, 2: 9, 3: 5}[dim])] * dim).T
    else:
        stencil = np.vstack([reach * np.eye(dim) for reach in (-1, -0.5, 0.5, 1)])
    stencil = np.vstack([np.zeros(dim), stencil])
    shrink = {1: 16, 2: 4}.get(dim, 2)
    lower, upper = np.broadcast_to(bounds, (count, dim, 2)).transpose(2, 0, 1)[:, :, None]
    points, steps, own = starts, np.full(count, step), np.arange(count)
    for _ in range(60 * dim):
        moves = steps[:, None, None] * (upper - lower) * stencil
        trials = np.clip(points[:, None] + moves, lower, upper)
        values = function(trials.reshape(-1, dim)).reshape(count, -1)
        best = np.where(np.isnan(values), np.inf, values).argmin(axis=1)
        points, least = trials[own, best], values[own, best]
        with np.errstate(invalid="ignore"):
            is_level = np.fmax.reduce(values, axis=1) - least < 0.1 * np.abs(least)
        has_arrived = best == 0 if dim > 3 else np.abs(stencil[best]).max(axis=1) < 1
        if ((is_level & has_arrived) | (steps < _FINEST_STEP)).all():
            break
        steps = np.where(has_arrived & ~is_level, steps / shrink, steps)
    return Lowest(points, least, is_level)
