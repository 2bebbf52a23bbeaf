"""Two ways to close in on a feature, to the last digits of its position, with no derivatives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..geometry.quadrature import lattice

Array = np.ndarray
Function = Callable[[Array], Array]  # of points (count, dim)
_FINEST_STEP = 1e-13  # relative to the box
_STENCIL_POINTS = {1: 33, 2: 9, 3: 5}  # along each axis
_SETTLED = 0.1  # a value has settled when the whole stencil is within this share of it
_PARTS = 8  # cutting in eight at once takes a third of the calls of halving
_TO_ROUNDING = 19  # rounds: 8^19 is more than 2^53


class Steps(NamedTuple):
    """On each segment, the short piece that is left, and the function's change across it."""

    starts: Array
    ends: Array
    sizes: Array


def bisect(
    function: Function, starts: Array, ends: Array, rounds: int = _TO_ROUNDING, parts: int = _PARTS
) -> Steps:
    """Cut each segment into parts, keep the one whose change stands out most, and repeat.

    A jump keeps its size on the way, while a smooth change fades. The function may have several
    components, and is called with the points of one segment after another.
    """
    rows, sizes = np.arange(len(starts)), np.zeros(len(starts))
    for _ in range(rounds if len(starts) else 0):
        points = np.linspace(starts, ends, parts + 1, axis=1)
        values = function(points.reshape(-1, starts.shape[1])).reshape(len(rows), parts + 1, -1)
        with np.errstate(invalid="ignore", over="ignore"):
            changes = np.diff(values, axis=1)
            usual = np.sort(np.nan_to_num(changes), axis=1)[:, [parts // 2]]
            chosen = np.nansum(np.abs(changes - usual), axis=2).argmax(axis=1)
            sizes = np.abs(changes[rows, chosen]).sum(axis=1)
        starts, ends = points[rows, chosen], points[rows, chosen + 1]
    return Steps(starts, ends, sizes)


class Minima(NamedTuple):
    points: Array
    values: Array
    has_settled: Array  # if not, the value kept falling towards zero, as at a true pole


def minimise(function: Function, starts: Array, step: float, bounds: Array) -> Minima:
    """A compass search from each start: move to a stencil's lowest point, and shrink the stencil.

    `step` is the stencil's first reach, as a share of `bounds`: (dim, 2), or (starts, dim, 2).
    """
    count, dim = starts.shape
    if dim <= 3:
        stencil = lattice([np.linspace(-1, 1, _STENCIL_POINTS[dim])] * dim).T
    else:
        stencil = np.vstack([reach * np.eye(dim) for reach in (-1, -0.5, 0.5, 1)])
    stencil = np.vstack([np.zeros(dim), stencil])
    shrink = _STENCIL_POINTS.get(dim, 5) // 2  # to the spacing of its points
    lower, upper = np.broadcast_to(bounds, (count, dim, 2)).transpose(2, 0, 1)[:, :, None]
    points, steps, own = starts, np.full(count, step), np.arange(count)
    for _ in range(60 * dim):
        moves = steps[:, None, None] * (upper - lower) * stencil
        trials = np.clip(points[:, None] + moves, lower, upper)
        values = function(trials.reshape(-1, dim)).reshape(count, -1)
        best = np.where(np.isnan(values), np.inf, values).argmin(axis=1)
        points, least = trials[own, best], values[own, best]
        with np.errstate(invalid="ignore"):
            has_settled = np.fmax.reduce(values, axis=1) - least < _SETTLED * np.abs(least)
        has_arrived = best == 0 if dim > 3 else np.abs(stencil[best]).max(axis=1) < 1
        if ((has_settled & has_arrived) | (steps < _FINEST_STEP)).all():
            break
        steps = np.where(has_arrived & ~has_settled, steps / shrink, steps)
    return Minima(points, least, has_settled)
