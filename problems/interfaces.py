"""Where a problem's data jumps, or changes formula. Values tell, however it is spelled."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from .box import Box
from .errors import InputError
from .integration.lookout import Lookout
from .integration.tracing import Function, Kind, distinct, reader, trace
from .language.fields import Field

Array = np.ndarray
_LINES = {1: 1, 2: 61, 3: 151}  # along each axis; 8 in more dimensions
_POINTS_A_LINE = 401


def with_interfaces(box: Box, fields: Sequence[Field]) -> Box:
    """The box, told of the planes x_i = constant across which these fields switch."""
    planes: set[tuple[int, float]] = set()
    for field in filter(_may_switch, dict.fromkeys(fields)):
        with contextlib.suppress(InputError):  # a failing callable is for the checks to report
            landmarks = _landmarks(field, box.bounds)
            for step in _steps(field, box.bounds):
                for axis in range(box.dim):
                    points = _jumps_along(step, axis, box.bounds, landmarks)
                    points = points[_changes_near(field, axis, points, box.bounds)]
                    planes |= {(axis, x) for x in _flat(step, axis, points, box.bounds)}
    return replace(box, interfaces=tuple(sorted(planes)))


@lru_cache(maxsize=64)
def jump_points(field: Field, bounds: tuple[tuple[float, float], ...]) -> Array:
    """Points spread over the surfaces where the field's value jumps."""
    box = np.array(bounds)
    if not _may_switch(field):
        return np.zeros((0, len(box)))
    landmarks = _landmarks(field, box)
    return np.vstack([_jumps_along(field, axis, box, landmarks) for axis in range(len(box))])


def _may_switch(field: Field) -> bool:
    return field.expression is None or bool(field.levels())


def _scattered(count: int, bounds: Array) -> Array:
    """Points of an additive recurrence: evenly spread, and at no round position."""
    strides = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29])[: len(bounds)]
    return bounds[:, 0] + np.outer(np.arange(1, count + 1), strides) % 1 * np.ptp(bounds, axis=1)


def _landmarks(field: Field, bounds: Array) -> Array:
    """A point in each piece that is too thin for the lines to meet."""
    watches = Lookout([field], bounds).watches if len(bounds) <= 3 else []
    pockets = [watch.pockets[0] for watch in watches if watch.kind is Kind.SWITCH]
    return np.vstack([np.zeros((0, len(bounds))), *pockets])


def _steps(field: Field, bounds: Array) -> Iterator[Function]:
    """Functions that jump where the field changes formula."""
    if field.expression is None:
        yield field
    points = _scattered(256, bounds)
    for number, clue in distinct(trace(field, points).clues).items():
        if clue.kind is Kind.SWITCH and not _is_oblique_plane(points, clue.values, bounds):
            level = reader(field, number)
            yield lambda points, level=level: 1.0 * (level(points) > 0)  # type: ignore[misc]


def _is_oblique_plane(points: Array, level: Array, bounds: Array) -> bool:
    if not np.isfinite(level).all():
        return False
    design = np.column_stack([(points - bounds[:, 0]) / np.ptp(bounds, axis=1), 1 + 0 * level])
    fit, spread = np.linalg.lstsq(design, level)[0], np.ptp(level)
    is_plane = np.abs(design @ fit - level).max() < 1e-9 * spread
    return bool(is_plane and (np.abs(fit[:-1]) > 1e-3 * spread).sum() > 1)


def _jumps_along(function: Function, axis: int, bounds: Array, landmarks: Array) -> Array:
    """Where the function jumps, on lines along this axis."""
    lower, upper = bounds[axis]
    positions = np.union1d(np.linspace(lower, upper, _POINTS_A_LINE), landmarks[:, axis])
    feet = np.vstack([_scattered(_LINES.get(len(bounds), 8), bounds), landmarks])
    points = feet[:, None].repeat(len(positions), axis=1)
    points[:, :, axis] = positions
    values = function(points.reshape(-1, len(bounds))).reshape(points.shape[:2])
    with np.errstate(invalid="ignore"):
        changes = np.abs(np.diff(values, axis=1))
        padded = np.pad(changes, ((0, 0), (1, 1)), constant_values=np.inf)
        sizes = np.abs(values[:, 1:]) + np.abs(values[:, :-1])
        line, index = np.nonzero(
            changes > 3 * np.fmin(padded[:, :-2], padded[:, 2:]) + 1e-9 * sizes
        )
        before, after = points[line, index], points[line, index + 1]
        first, last, least = values[line, index], values[line, index + 1], changes[line, index] / 4
        for _ in range(56):  # follow the half that changes more; a smooth change fades on the way
            if not len(before):
                break
            middle = (before + after) / 2
            between = function(middle)
            is_early = np.abs(between - first) > np.abs(last - between)
            after, last = (
                np.where(is_early[:, None], middle, after),
                np.where(is_early, between, last),
            )
            before = np.where(is_early[:, None], before, middle)
            first = np.where(is_early, first, between)
            stays = np.abs(last - first) > least
            before, after, first, last, least = (
                a[stays] for a in (before, after, first, last, least)
            )
    is_inside = np.abs(before[:, axis, None] - bounds[axis]).min(axis=1) > 1e-9 * np.ptp(
        bounds[axis]
    )
    return before[is_inside]


def _changes_near(field: Field, axis: int, points: Array, bounds: Array) -> Array:
    """A switch inside a condition, as in abs(x) < 1, may leave no trace in the field."""
    step = 1e-6 * np.ptp(bounds[axis]) * np.eye(len(bounds))[axis]
    if not len(points):
        return np.zeros(0, bool)
    before, at, after = (field(points + side * step) for side in (-1, 0, 1))
    return (before != at) | (at != after)


def _flat(function: Function, axis: int, points: Array, bounds: Array) -> set[float]:
    """The positions of those jumps that stay put when the line is moved aside."""
    if not len(points):
        return set()
    widths = np.ptp(bounds, axis=1)
    across = np.eye(len(bounds))[axis] * (1e-12 * widths + 4 * np.spacing(np.abs(bounds).max()))
    aside = 1e-5 * (_scattered(1, bounds)[0] - bounds[:, 0]) * (across == 0)

    def jump(x: Array) -> Array:
        return np.abs(function(x + across) - function(x - across))

    is_flat = np.minimum(jump(points + aside), jump(points - aside)) > jump(points) / 2
    digits = 14 - math.floor(math.log10(widths[axis]))
    positions = np.unique(points[is_flat, axis].round(digits))
    is_distinct = np.diff(positions, prepend=-np.inf) > 4 * across[axis]
    return set((positions[is_distinct] + 0.0).tolist())
