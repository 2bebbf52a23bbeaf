"""Integrate the squared errors above three dimensions, on several scramblings of Sobol points.

Their spread is the integral's error. Where the formula points to a layer, peak or singularity,
nested boxes around it get points of their own, and every point is weighted by the total density.
"""

from collections.abc import Sequence

import numpy as np

from ogabench.problems.exact import Exact
from ogabench.problems.features import FeatureBoxes, feature_boxes
from ogabench.problems.geometry.quadrature import sobol_rule

from .squares import Function, Squares, jet, sampled

Array = np.ndarray
_SCRAMBLINGS = 8
_SEED = 2**40 + 1  # beyond any solver's
_FIRST_POINTS, _MOST_POINTS = 2**15, 2**19  # in one scrambling
_TARGET = 8e-3  # for two standard errors, relative to a squared error
_FEWEST_HITS = 250  # in one scrambling


def integrate(bounds: Array, functions: Sequence[Function]) -> tuple[Squares, Array]:
    """The squares for (solution, truth, *kernel), and the errors of the two squared errors."""
    truth, survey = functions[1], sobol_rule(bounds, 2048, _SEED).points
    features = list(feature_boxes(truth.value, bounds, survey)) if isinstance(truth, Exact) else []
    boxes = [box for feature in features for box in feature.boxes]
    count, length = _FIRST_POINTS, np.ptp(bounds, axis=1).max()
    while True:
        rules = (_rule(bounds, boxes, count, _SEED + 4096 * i) for i in range(_SCRAMBLINGS))
        jets = (([jet(f, x) for f in functions], weights) for x, weights in rules)
        sums = np.array([sampled(own, weights[None], length)[0][0] for own, weights in jets])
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


def _is_sampled(feature: FeatureBoxes, bounds: Array, count: int) -> bool:
    if feature.is_enclosed or feature.width == 0:
        return True
    return feature.hits(sobol_rule(bounds, count, _SEED).points) >= _FEWEST_HITS
