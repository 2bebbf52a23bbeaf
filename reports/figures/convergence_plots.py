"""Errors against dof and against time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.curves import NORMS, Case, Curve, Point
from ..document import rounded
from .layout import draw_rings, draw_segments, draw_series, log_scale, panel_grid, say_empty
from .styles import Styles
from .svg import mark

_LABEL_PITCH = 0.062  # of the panel's height
_X_LABELS = {"dof": "dof (degrees of freedom)", "seconds": "seconds"}


def draw_convergence(case: Case, x: str, styles: Styles, figure: Figure) -> None:
    (panels,) = panel_grid(figure, case.heading, {c.name: styles[c.name] for c in case.solved})
    for norm, axes in zip(NORMS, panels, strict=True):
        for curve in case.solved:
            points = list(curve.at.values())
            places = [point[x] for point in points]
            names = [f"{curve.size_label} = {point['size']}" for point in points]
            draw_errors(axes, curve.name, places, names, points, norm, styles[curve.name])
            if x == "seconds":
                _draw_time_spread(axes, curve, norm, styles[curve.name]["color"])
        slopes = _draw_slopes(axes, case, norm, styles) if x == "dof" else []
        axes.set_xlabel(_X_LABELS[x])
        if finish_error_axis(axes, norm, case.has_kernel):
            axes.set_xmargin(0.05)
            log_scale(axes, "x")
            _label_slopes(axes, slopes, styles)


def draw_errors(
    axes: Axes,
    label: str,
    places: Sequence[float],
    names: Sequence[str],
    points: Sequence[Point],
    norm: str,
    style: dict[str, Any],
) -> None:
    """One solver's errors, at these places along the x axis."""
    shown = [one for one in zip(places, names, points, strict=True) if one[2][norm] > 0]
    if not shown:
        return
    tips = [_tip(label, name, point, norm) for _, name, point in shown]
    x, y = zip(*((place, point[norm]) for place, _, point in shown), strict=True)
    draw_series(axes, label, x, y, tips, style)
    ranges = [
        [(place, point[f"{norm}_min"]), (place, point[f"{norm}_max"])]
        for place, _, point in shown
        if 0 < point[f"{norm}_min"] < point[f"{norm}_max"]
    ]
    if ranges:
        mark(draw_segments(axes, ranges, style["color"], 0.9), label)
    draw_rings(axes, label, [(x, p[norm]) for x, _, p in shown if p[f"{norm}_unresolved"]])


def finish_error_axis(axes: Axes, norm: str, has_kernel: bool) -> bool:
    """Returns whether anything was drawn."""
    axes.set_ylabel(
        f"{NORMS[norm]} error, nearest solution" if has_kernel else f"{NORMS[norm]} error"
    )
    if not axes.lines:
        say_empty(axes, "every error is zero")
        return False
    log_scale(axes, "y")
    return True


def _tip(label: str, name: str, point: Point, norm: str) -> str:
    error = f"{NORMS[norm]} error {point[norm]:.3e}"
    if point[f"{norm}_unresolved"]:
        error += ", not known to 1%"
    time = f"{rounded(point['seconds'])} s"
    if point["seconds_spread"] >= 0:
        time += f" (spread {point['seconds_spread']:.0%})"
    return f"{label}, {name}\n{error}\n{point['dof']:,.0f} dof, {time}"


def _draw_time_spread(axes: Axes, curve: Curve, norm: str, colour: str) -> None:
    bars = []
    for point in curve.at.values():
        if point[norm] > 0 and point["seconds_spread"] > 0:
            reach = math.sqrt(1 + point["seconds_spread"])
            least = min(point["seconds"] / reach, point["seconds_min"])
            greatest = max(point["seconds"] * reach, point["seconds_max"])
            bars.append([(least, point[norm]), (greatest, point[norm])])
    if bars:
        line = draw_segments(axes, bars, colour, 0.8, marker="|", markeredgewidth=0.6)
        mark(line, curve.name)


Slope = tuple[str, float, tuple[float, float]]  # the curve's name, the slope, and its line's end


def _draw_slopes(axes: Axes, case: Case, norm: str, styles: Styles) -> list[Slope]:
    """One line for each slope of theory, under the end of the first curve that should have it."""
    slopes: dict[float, Slope] = {}
    for curve in case.solved:
        points = [point for point in curve.distinct(norm) if point[norm] > curve.floor(norm)]
        if curve.dof_order is None or len(points) < 2:
            continue
        # L² gains one power of the resolution, which is dof^(1/d) for either method.
        slope = curve.dof_order + 1 / case.statement["dim"] if norm == "l2" else curve.dof_order
        if round(slope, 3) not in slopes:
            dof = points[-1]["dof"] * np.array([0.5, 1])
            errors = 0.55 * points[-1][norm] * (dof / dof[1]) ** -slope
            colour = styles[curve.name]["color"]
            mark(axes.plot(dof, errors, ":", color=colour, lw=0.9, clip_on=False)[0], curve.name)
            slopes[round(slope, 3)] = curve.name, slope, (dof[1], errors[1])
    return list(slopes.values())


def _label_slopes(axes: Axes, slopes: list[Slope], styles: Styles) -> None:
    """In a margin at the right, each level with its line's end, or just below the last."""
    if not slopes:
        return
    low, high = axes.get_xlim()
    axes.set_xlim(low, high * (high / low) ** 0.12)
    to_panel = axes.transData + axes.transAxes.inverted()
    slopes = sorted(slopes, key=lambda slope: -slope[2][1])
    y = 1.0
    for index, (label, slope, end) in enumerate(slopes):
        lowest = 0.04 + _LABEL_PITCH * (len(slopes) - 1 - index)
        y = max(lowest, min(to_panel.transform(end)[1], y - _LABEL_PITCH))
        style: dict[str, Any] = {"color": styles[label]["color"], "size": 6, "va": "center"}
        text = axes.text(0.99, y, f"−{slope:.3g}", ha="right", transform=axes.transAxes, **style)
        mark(text, label)
