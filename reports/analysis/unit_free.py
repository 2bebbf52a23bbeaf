"""The error that verdicts compare: sqrt(|grad e|^2 + |e|^2 / L^2) / |grad u|.

L is the longest side of the bounding box. No constant added to u changes it, and no unit of u or of
length. Older folders do not record it, so there it is derived from the L2 and H1 errors.
"""

import math
import statistics
from typing import Any, NamedTuple

import numpy as np

_ROUNDING = 1e-12  # of the size of u: what a well-conditioned solve loses
_LEAST_GRADIENT = 1e-7  # of the H1 norm: |grad u| comes from a difference of squares

Row = dict[str, Any]


class Scale(NamedTuple):
    """The sizes of one problem and its solution, against which errors are judged."""

    length: float
    gradient: float | None  # |grad u|; None if u is constant, or the folder does not tell
    values: float  # |u|, in L2

    def unit_free(self, l2: float, h1: float) -> float:
        """Without |grad u| it is not relative, but the ratio of two errors is still right."""
        return _weighted(l2, h1, self.length) / (self.gradient or 1)

    def rounding_level(self, norm: str) -> float:
        """Errors up to this are rounding. A constant added to u raises it: it does cost digits."""
        slope = max(self.values / self.length, self.gradient or 0)
        sizes = {
            "l2": self.values,
            "h1": math.hypot(self.values, slope),
            "error": slope / (self.gradient or 1),
        }
        return max(_ROUNDING * sizes[norm], 1e-299)


def scale_of(bounds: list[list[float]], rows: list[Row], largest_value: float) -> Scale:
    """`rows` are a problem's solved rows. `largest_value` stands in where they lack |u|."""
    sides = np.ptp(bounds, axis=1).tolist()
    length = max(sides)
    norms = [
        (row["raw_l2"] / row["l2_relative"], row["raw_h1"] / row["h1_relative"])
        for row in rows
        if row["l2_relative"] > 0 and row["h1_relative"] > 0
    ]
    recorded = [
        _weighted(row["l2"], row["h1"], length) / row["unit_free_error"]
        for row in rows
        if row["unit_free_error"] > 0
    ]
    gradients = recorded or [
        gradient for l2, h1 in norms if (gradient := _seminorm(l2, h1)) > _LEAST_GRADIENT * h1
    ]
    values = [l2 for l2, _ in norms] or [largest_value * math.sqrt(math.prod(sides))]
    return Scale(
        length, statistics.median(gradients) if gradients else None, statistics.median(values)
    )


def _seminorm(l2: float, h1: float) -> float:
    return math.sqrt(max(h1 - l2, 0)) * math.sqrt(h1 + l2)


def _weighted(l2: float, h1: float, length: float) -> float:
    return math.hypot(_seminorm(l2, h1), l2 / length)
