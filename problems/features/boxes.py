"""Above three dimensions no grid can be surveyed. There each narrow feature gets nested boxes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..language.fields import Field
from .levels import Level, surveyed_levels
from .narrow import DECAYED
from .search import minimise
from .table import Kind

Array = np.ndarray
_CORE = 4  # a feature is where its level is within so many widths of zero
_PLAIN_SHARE = 0.2  # a feature that holds so many of the points needs no boxes
_STARTS = 8  # of the search for its centre
_BROAD = 1 / 20  # a pole's level that stays above this share of its usual size makes no peak
_DISTANCES = np.logspace(-12, 0, 49)  # as shares of the bounds


class FeatureBoxes(NamedTuple):
    level: Field
    width: float  # in units of the level; zero for a true pole
    boxes: list[Array]
    is_enclosed: bool  # whether the boxes hold all of it; an oblique front runs on outside them

    def hits(self, points: Array) -> int:
        return int((np.abs(self.level(points)) < _CORE * self.width).sum())


def feature_boxes(field: Field, bounds: Array, points: Array) -> Iterator[FeatureBoxes]:
    """For the features that these points, spread over the bounds, do not show plainly."""
    for level in surveyed_levels([field], points):
        if level.kind is Kind.SWITCH:
            share = min((level.values < 0).mean(), (level.values > 0).mean())
        else:
            share = 0 if level.kind is Kind.POLE else (np.abs(level.values) < _CORE).mean()
        if level.kind not in (Kind.WAVE, Kind.OPAQUE) and share <= _PLAIN_SHARE:
            yield from _located(level, points[np.argsort(np.abs(level.values))[:_STARTS]], bounds)


def _located(level: Level, starts: Array, bounds: Array) -> Iterator[FeatureBoxes]:
    kind, typical = level.kind, np.nanmedian(np.abs(level.values))
    usual_sign = np.sign(np.nanmedian(level.values))

    def height(points: Array) -> Array:
        values = level.function(points)
        return usual_sign * values if kind is Kind.SWITCH else np.abs(values)

    found = minimise(height, starts, 0.25, bounds)
    best = np.nan_to_num(found.values, nan=np.inf).argmin()
    centre, least = found.points[best], found.values[best]
    width = 1.0
    if kind in (Kind.POLE, Kind.SWITCH):
        width = abs(least) if found.has_settled[best] else 0.0
    is_absent = least >= 0 if kind is Kind.SWITCH else least > DECAYED * width > 0
    is_broad = kind is Kind.POLE and width > _BROAD * typical
    if is_absent or is_broad:
        return
    # Along each axis, how far it reaches before the level has risen by its width.
    sizes, dim = np.ptp(bounds, axis=1), len(bounds)
    moves = np.array([-1, 1])[:, None, None, None] * _DISTANCES[:, None, None] * np.diag(sizes)
    trials = np.clip(centre + moves, bounds[:, 0], bounds[:, 1])
    rises = height(trials.reshape(-1, dim)).reshape(2, -1, dim).max(axis=0) - least
    has_risen = rises > (width or 1e-24 * typical)
    reach = np.where(has_risen.any(axis=0), _DISTANCES[has_risen.argmax(axis=0)], 1.0)
    is_enclosed = bool((np.abs(found.points - centre) <= _CORE * reach * sizes).all())
    # Each box has at most 16 times the volume of the one inside it.
    ratio, boxes = 2 ** min(1.5, 4 / max((reach < 1).sum(), 1)), []
    has_decayed = (rises[:, reach.argmin()] > DECAYED / 2) & (kind is Kind.LAYER)
    while reach.min() < np.min(_DISTANCES[has_decayed], initial=0.5):
        ends = centre[:, None] + np.outer(reach * sizes, [-1, 1])
        boxes.append(np.clip(ends, bounds[:, :1], bounds[:, 1:]))
        # Near a true pole little is left of the integral, and a few boxes will do.
        reach = reach * (ratio if width or reach.min() > 1e-3 else max(ratio, 3))
    yield FeatureBoxes(level.function, width, boxes, is_enclosed)
