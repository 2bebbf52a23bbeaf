"""One narrow feature, and whether a quadrature rule could miss it in a panel (a part of a cell).

The feature lies where its level is near zero. The level is smooth, so its values at 3 probes along
each axis of a panel tell whether it comes near zero there, and across how many of the feature's
widths it varies. Values at the probes have the shape (3^axes, panels). For the kinds, see `table`.
"""

from dataclasses import dataclass
from functools import cache, cached_property, reduce
from typing import NamedTuple

import numpy as np

from ..geometry.cells import Cells, Panels
from ..geometry.quadrature import lattice
from ..language.fields import Field
from .search import minimise
from .table import Kind

Array = np.ndarray
MOST_WIDTHS = 8  # a rule sees a feature in a panel that spans at most so many of its widths
PHASE_A_PANEL = 1.5  # over so much of a wave's phase, the probes can follow a periodic level
DECAYED = 40  # exp(-40) is rounding
_INSET = 1e-7  # of the outer probes: a jump along a panel's face is not in the panel
_BENDS_TO_SPARE = 4  # a level that is no quadratic may leave its enclosure by a few bends
_TRIED_PANELS = 32
_AT_AN_END = 8  # a level so many times smaller at one end than in the middle has its zero there


@cache
def probes(axes: int) -> Array:
    """In the unit cube: (axes, 3^axes)."""
    return lattice([np.array([_INSET, 0.5, 1 - _INSET])] * axes)


def probe_points(cells: Cells, panels: Panels) -> Array:
    return cells.points(panels.cell, cells.local(panels.placed(probes(cells.axes))))


class Findings(NamedTuple):
    """For each panel."""

    is_hidden: Array  # a feature of finite width may lie between the points of a rule
    is_singular: Array  # it may hold a pole, or a peak that looks like one at its size
    axis: Array  # the one across which to cut it
    end: Array  # -1 or 1 if the feature lies at the lower or the upper end of that axis, else 0
    widths: Array  # how many of the feature's widths it spans; 0 far from the feature


@dataclass(eq=False)
class NarrowFeature:
    kind: Kind  # for a SWITCH, the feature is the small piece where the level is negative
    level: Field
    bounds: Array
    starts: Array  # points near the level's least values
    spacing: float = 1.0  # how near they are, as a share of the bounds

    @cached_property
    def centres(self) -> tuple[Array, Array]:
        """Of a POLE or a SWITCH: where the level has a minimum, and that value's size.

        Such as x = 0 and w^2, for the peak 1/(x^2 + w^2) and for the piece x^2 - w^2 < 0.
        """
        is_pole = self.kind is Kind.POLE
        height = (lambda points: np.abs(self.level(points))) if is_pole else self.level
        found = minimise(height, self.starts, self.spacing, self.bounds)
        depths = found.values if is_pole else -found.values
        is_centre = found.has_settled & (depths > 0)
        return found.points[is_centre], depths[is_centre]

    @property
    def width(self) -> float:
        """In units of the level, so 1 for exp(level). It is zero for a true pole."""
        if self.kind in (Kind.POLE, Kind.SWITCH):
            return float(min(self.centres[1], default=0.0))
        return PHASE_A_PANEL / MOST_WIDTHS if self.kind is Kind.WAVE else 1.0

    def findings(self, values: Array, axes: int) -> Findings:
        is_near, spread = nearness(self.kind, values, axes)
        width = self.width if is_near.any() else 1.0  # the search for it is spared if possible
        is_narrow = is_near & (spread > MOST_WIDTHS * width)
        is_hidden, is_singular = is_narrow & (width > 0), is_narrow & (self.kind is Kind.POLE)
        axis, end = np.zeros((2, len(spread)), int)
        if (needs_cut := is_hidden | is_singular).any():
            axis[needs_cut], end[needs_cut] = _best_cuts(self.kind, values[:, needs_cut], axes)
        widths = np.where(is_near & (width > 0), spread / (width or 1.0), 0)
        return Findings(is_hidden, is_singular, axis, end, widths)

    def lies_in(self, cells: Cells, panels: Panels) -> bool:
        """Whether a feature of finite width truly is in some of these panels.

        The level 1/x changes sign between two probes, as if it had a zero there, but has none.
        """
        if self.kind in (Kind.OPAQUE, Kind.WAVE):
            return True
        tried = panels[:: max(1, len(panels) // _TRIED_PANELS)]
        points = probe_points(cells, tried).reshape(len(tried), -1, len(self.bounds))
        boxes = np.stack([points.min(axis=1), points.max(axis=1)], axis=2)
        found = minimise(
            lambda x: np.abs(self.level(x)), points.mean(axis=1), step=0.5, bounds=boxes
        )
        return bool((found.values < DECAYED * self.width).any())


@cache
def _to_bernstein(axes: int) -> Array:
    """From a quadratic's values at the probes to its Bernstein coefficients, which enclose it."""
    return reduce(np.kron, [np.array([[1, 0, 0], [-0.5, 2, -0.5], [0, 0, 1]])] * axes)


@np.errstate(invalid="ignore", over="ignore")
def nearness(kind: Kind, values: Array, axes: int) -> tuple[Array, Array]:
    """Whether a level may come near zero in each panel, and by how much it varies there."""
    enclosure = _to_bernstein(axes) @ values
    bend = np.abs(enclosure - values).max(axis=0)  # zero if the level is linear
    if kind is Kind.OPAQUE:
        # Nothing points at a feature; it shows only as a bend, where a probe falls on it. A bend
        # of 1 counts as a panel that is just too wide, and a value that is not finite as far more.
        bend = np.nan_to_num(bend, nan=1e9)
        return bend > 1, MOST_WIDTHS * bend
    low = np.fmin(np.fmin.reduce(values), enclosure.min(axis=0))
    high = np.fmax(np.fmax.reduce(values), enclosure.max(axis=0))
    spread = high - low
    if kind is Kind.WAVE:
        return np.isfinite(spread), spread
    margin = spread / 2  # for a level that is no quadratic
    if kind is Kind.LAYER:  # it ends at a known distance, so a nearly linear level needs less
        beyond_probes = 10 * _INSET * spread  # generously, what the level may do at the faces
        margin = np.fmin(margin, DECAYED + _BENDS_TO_SPARE * bend + beyond_probes)
    distance = low if kind is Kind.SWITCH else np.maximum(low, -high)
    return distance < margin, spread


@np.errstate(over="ignore")
def _best_cuts(kind: Kind, values: Array, axes: int) -> tuple[Array, Array]:
    """For each panel, the axis along which the level changes most, and the end with its zero."""
    cube = np.nan_to_num(values, posinf=1e300, neginf=-1e300).reshape(*[3] * axes, -1)
    order = 2 if kind is Kind.OPAQUE else 1  # plain values show a feature by their bend
    changes, ends = [], []
    for axis in range(axes):
        lines = np.moveaxis(cube, axis, 0).reshape(3, -1, cube.shape[-1])
        changes.append(np.abs(np.diff(lines, order, axis=0)).sum(axis=0).mean(axis=0))
        first, middle, last = np.abs(lines).max(axis=1)
        ends.append((_AT_AN_END * last < middle).astype(int) - (_AT_AN_END * first < middle))
    chosen = np.argmax(changes, axis=0)
    end = np.array(ends)[chosen, np.arange(len(chosen))]
    return chosen, np.zeros_like(end) if kind in (Kind.OPAQUE, Kind.WAVE) else end
