"""Evaluate data on a fixed quadrature rule, one of whose points may fall on a pole.

A pole such as 1/r has an integral, but no value. Rounding may also leave the point a hair beside
it, where the value is finite but far too large for the point's weight.
"""

from collections.abc import Callable

import numpy as np

Array = np.ndarray
_OUTLIER = 10  # times the typical value; only such values are looked at again
_HAIR = 1e-10  # of the bounds: a pole falls off within this distance, and a narrow peak does not
_FALLS_TO = 0.7  # log(r) falls to about 0.6 of its value between 1e-17 and a hair
_STAND_IN = 0.25  # of the points' spacing; there the value is near the mean over a point's share


def finite_at(
    function: Callable[..., Array], points: Array, bounds: Array, normals: Array | None = None
) -> Array:
    """The function's values; but on a pole, the mean of the values a little to either side.

    With `normals`, the points are on the boundary and stay there; the function takes both.
    """

    def at(moved: Array, rows: Array | slice) -> Array:
        return function(moved) if normals is None else function(moved, normals[rows])

    values = at(points, slice(None))
    sizes = np.abs(values).reshape(len(points), -1).max(axis=1)
    typical = np.median(np.nan_to_num(sizes[:: 1 + len(sizes) // 101]))
    rows = np.flatnonzero(~(sizes <= _OUTLIER * typical))
    if not len(rows):
        return values
    dim = len(bounds)
    direction = np.ptp(bounds, axis=1) * np.sqrt(np.arange(2, dim + 2) / (dim + 1) / dim)
    offsets = np.tile(direction, (len(rows), 1))
    if normals is not None:
        offsets -= normals[rows] * (normals[rows] @ direction)[:, None]

    def beside(rows: Array, offsets: Array) -> Array:
        """Where only one side has a value, as at the domain's edge, that one."""
        ahead, behind = (
            at(np.clip(points[rows] + o, *bounds.T), rows) for o in (offsets, -offsets)
        )
        ahead = np.where(np.isfinite(ahead), ahead, behind)
        return (ahead + np.where(np.isfinite(behind), behind, ahead)) / 2

    nearby = np.abs(beside(rows, _HAIR * offsets)).reshape(len(rows), -1).max(axis=1)
    is_pole = ~np.isfinite(sizes[rows]) | (nearby < _FALLS_TO * sizes[rows])
    if is_pole.any():
        spacing = len(points) ** (-1 / max(dim - (normals is not None), 1))
        values = values.copy()
        values[rows[is_pole]] = beside(rows[is_pole], _STAND_IN * spacing * offsets[is_pole])
    return values
