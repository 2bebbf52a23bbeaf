"""Integrate the squared errors above three dimensions, on several scramblings of Sobol points.

Their spread is the integral's error. Where the formula points to a layer, peak or singularity,
nested boxes around it get points of their own, and every point is weighted by the total density.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ogabench.problems.exact import Exact
from ogabench.problems.geometry.quadrature import sobol_rule
from ogabench.problems.integration.search import lowest
from ogabench.problems.integration.tracing import Function as Formula
from ogabench.problems.integration.tracing import Kind, distinct, reader, trace

from .squares import Function, Squares, sampled

Array = np.ndarray
_SCRAMBLINGS = 8
_SEED = 2**40 + 1  # beyond any solver's
_FIRST_POINTS, _MOST_POINTS = 2**15, 2**19  # in one scrambling
_TARGET = 8e-3  # for two standard errors, relative to a squared error
_FEWEST_HITS = 250  # in one scrambling
_CORE = 4  # a feature is where its clue is within so many widths of zero
_DISTANCES = np.logspace(-12, 0, 49)


class _Feature(NamedTuple):
    clue: Formula
    width: float
    boxes: list[Array]
    is_enclosed: bool  # whether the boxes hold all of it; an oblique front runs on outside them


def integrate(bounds: Array, functions: Sequence[Function]) -> tuple[Squares, Array]:
    """The squares for (solution, truth, *kernel), and the errors of the two squared errors."""
    truth = functions[1]
    features = list(_features(truth.value, bounds)) if isinstance(truth, Exact) else []
    boxes = [box for feature in features for box in feature.boxes]
    count = _FIRST_POINTS
    while True:
        rules = (_rule(bounds, boxes, count, _SEED + 4096 * i) for i in range(_SCRAMBLINGS))
        sums = np.array(
            [
                sampled([f.evaluate(x) for f in functions], weights[None])[0][0]
                for x, weights in rules
            ]
        )
        squares = Squares.of(sums.mean(axis=0))
        spread = np.std([Squares.of(own).errors_mod_kernel for own in sums], axis=0, ddof=1)
        error = 2 * spread / np.sqrt(_SCRAMBLINGS)
        if not all(_is_sampled(feature, bounds, count) for feature in features):
            error = error + np.inf
        if count >= _MOST_POINTS or not (error > _TARGET * squares.yardstick).any():
            return squares, error
        count *= 4


def _rule(bounds: Array, boxes: list[Array], count: int, seed: int) -> tuple[Array, Array]:
    each = max(256, count // max(len(boxes), 1))
    rules = [sobol_rule(box, each, seed + 1 + i) for i, box in enumerate(boxes)]
    rules.append(sobol_rule(bounds, count, seed))
    points = np.vstack([rule.points for rule in rules])
    density = np.full(len(points), 1 / rules[-1].weights[0])
    for box, rule in zip(boxes, rules, strict=False):
        density[((points >= box[:, 0]) & (points <= box[:, 1])).all(axis=1)] += 1 / rule.weights[0]
    return points, 1 / density


def _is_sampled(feature: _Feature, bounds: Array, count: int) -> bool:
    if feature.is_enclosed or feature.width == 0:
        return True
    clue = feature.clue(sobol_rule(bounds, count, _SEED).points)
    return bool((np.abs(clue) < _CORE * feature.width).sum() >= _FEWEST_HITS)


def _features(formula: Formula, bounds: Array) -> Iterator[_Feature]:
    survey = sobol_rule(bounds, 2048, _SEED).points
    for number, clue in distinct(trace(formula, survey).clues).items():
        if clue.kind is Kind.PHASE:
            continue
        heights = np.abs(clue.values)
        has_unit = clue.kind in (Kind.DECAY, Kind.FRONT)
        is_plain = (heights < _CORE).mean() > 0.2 if has_unit else False
        if clue.kind is Kind.SWITCH:
            is_plain = min((clue.values < 0).mean(), (clue.values > 0).mean()) > 0.2
        if not is_plain:
            starts = survey[np.argsort(heights)[:8]]
            sign = np.sign(np.nanmedian(clue.values))
            read = reader(formula, number)
            yield from _located(read, clue.kind, sign, starts, np.nanmedian(heights), bounds)


def _located(
    read: Formula, kind: Kind, sign: float, starts: Array, typical: float, bounds: Array
) -> Iterator[_Feature]:
    def height(points: Array) -> Array:
        return sign * read(points) if kind is Kind.SWITCH else np.abs(read(points))

    found = lowest(height, starts, 0.25, bounds)
    best = np.nan_to_num(found.values, nan=np.inf).argmin()
    centre, least = found.points[best], found.values[best]
    width = 1.0
    if kind in (Kind.POLE, Kind.SWITCH):
        width = abs(least) if found.is_level[best] else 0.0
    is_absent = least >= 0 if kind is Kind.SWITCH else least > 40 * width > 0
    if is_absent or (kind is Kind.POLE and width > typical / 20):
        return
    # Along each axis, how far it reaches before the clue has risen by its width.
    sizes, dim = np.ptp(bounds, axis=1), len(bounds)
    moves = np.array([-1, 1])[:, None, None, None] * _DISTANCES[:, None, None] * np.diag(sizes)
    trials = np.clip(centre + moves, bounds[:, 0], bounds[:, 1])
    rises = height(trials.reshape(-1, dim)).reshape(2, -1, dim).max(axis=0) - least
    has_risen = rises > (width or 1e-24 * typical)
    reach = np.where(has_risen.any(axis=0), _DISTANCES[has_risen.argmax(axis=0)], 1.0)
    is_enclosed = bool((np.abs(found.points - centre) <= _CORE * reach * sizes).all())
    ratio, boxes = 2 ** min(1.5, 4 / max((reach < 1).sum(), 1)), []
    has_decayed = (rises[:, reach.argmin()] > 20) & (kind is Kind.DECAY)
    while reach.min() < np.min(_DISTANCES[has_decayed], initial=0.5):
        ends = centre[:, None] + np.outer(reach * sizes, [-1, 1])
        boxes.append(np.clip(ends, bounds[:, :1], bounds[:, 1:]))
        # Near a true singularity little is left, and a few boxes will do.
        reach = reach * (ratio if width or reach.min() > 1e-3 else max(ratio, 3))
    yield _Feature(read, width, boxes, is_enclosed)
