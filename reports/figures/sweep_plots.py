"""Errors, and the cost of a given accuracy, against a swept parameter."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ..analysis.curves import NORMS, Case, Point
from ..analysis.duels import Cost
from ..document import rounded
from ..headings import scientific, value_text
from . import convergence_plots
from .layout import draw_rings, draw_segments, draw_series, log_scale, panel_grid, say_empty
from .styles import Styles
from .svg import mark

Errors = dict[str, dict[Case, Point]]  # by the solver's label
Costs = dict[str, dict[Case, list[Cost | None]]]  # one for each tolerance
_CHARACTERS_PER_INCH = 14


class Sweep(NamedTuple):
    title: str
    parameter: str
    places: dict[Case, float]  # along the axis, in order
    is_real: bool  # or the places only count the cases

    def value(self, case: Case) -> str:
        return value_text(case.statement["swept"][self.parameter])

    def setting(self, case: Case) -> str:
        return f"{value_text(self.parameter)} = {self.value(case)}"


def draw_errors(sweep: Sweep, errors: Errors, styles: Styles, figure: Figure) -> None:
    (panels,) = panel_grid(figure, sweep.title, {label: styles[label] for label in errors})
    has_kernel = any(case.has_kernel for case in sweep.places)
    for norm, axes in zip(NORMS, panels, strict=True):
        for label, points in errors.items():
            places, names = [sweep.places[c] for c in points], [sweep.setting(c) for c in points]
            convergence_plots.draw_errors(
                axes, label, places, names, list(points.values()), norm, styles[label]
            )
        if convergence_plots.finish_error_axis(axes, norm, has_kernel):
            _parameter_axis(axes, sweep)


def draw_costs(
    sweep: Sweep, tolerances: Sequence[float], costs: Costs, styles: Styles, figure: Figure
) -> None:
    own_styles = {label: styles[label] for label in costs}
    grid = panel_grid(figure, sweep.title, own_styles, (2, len(tolerances)), 1.35, headroom=0.2)
    for measure, row in zip(("dof", "seconds"), grid, strict=True):
        for index, axes in enumerate(row):
            axes.set_title(f"{measure} to {scientific(100 * tolerances[index])}%")
            for label, cases in costs.items():
                line = {case: own[index] for case, own in cases.items()}
                _draw_cost(axes, sweep, label, line, measure, styles[label])
            if axes.lines:
                log_scale(axes, "y")
                _parameter_axis(axes, sweep)
            else:
                say_empty(axes, "not reached")


def _draw_cost(
    axes: Axes,
    sweep: Sweep,
    label: str,
    costs: dict[Case, Cost | None],
    measure: str,
    style: dict[str, Any],
) -> None:
    reached = {case: cost for case, cost in costs.items() if cost}
    if not reached:
        return
    x = [sweep.places[case] for case in costs]
    y = [getattr(cost, measure) if cost else math.nan for cost in costs.values()]
    tips = [
        f"{label}, {sweep.setting(case)}\n{'at most' if cost.is_bound else 'about'}"
        f" {cost.dof:,.0f} dof, {rounded(cost.seconds)} s"
        for case, cost in reached.items()
    ]
    draw_series(axes, label, x, y, tips, style)
    places = [(sweep.places[case], cost) for case, cost in reached.items()]
    draw_rings(axes, label, [(x, getattr(cost, measure)) for x, cost in places if cost.is_bound])
    if measure == "seconds":
        bars = [
            [(x, c.seconds / c.time_uncertainty), (x, c.seconds * c.time_uncertainty)]
            for x, c in places
        ]
        mark(draw_segments(axes, bars, style["color"], 0.8), label)


def _parameter_axis(axes: Axes, sweep: Sweep) -> None:
    """Ticks stand at the swept values, as many as have room."""
    values = np.array(list(sweep.places.values()), dtype=float)
    sizes = np.abs(values[values != 0])
    if values.min() > 0 and values.max() >= 4 * values.min():
        axes.set_xscale("log")
    elif sweep.is_real and sizes.size and sizes.max() > 50 * sizes.min():
        axes.set_xscale("symlog", linthresh=sizes.min())
    scale = axes.xaxis.get_transform()
    along = scale.transform(values)
    margin = 0.08 * (np.ptp(along) or 1)
    axes.set_xlim(*scale.inverted().transform(np.array([along[0] - margin, along[-1] + margin])))
    inches = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    characters = (along - along[0]) / (np.ptp(along) + 2 * margin) * inches * _CHARACTERS_PER_INCH
    ticks, free_from = {}, -math.inf
    for (case, place), middle in zip(sweep.places.items(), characters, strict=True):
        half = (len(sweep.value(case)) + 1) / 2
        if middle - half >= free_from:
            ticks[place], free_from = sweep.value(case), middle + half
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xlabel(value_text(sweep.parameter))
