"""Errors against dof, against time and against a swept parameter."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from ..analysis.curves import NORMS, Case, Curve
from .styles import Styles

WIDTH = 6.6  # inches: the text width of the PDF
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, break_on_hyphens=False)


def _tick(value: float, _: Any) -> str:
    mantissa, exponent = f"{value:.0e}".split("e")
    return (
        ("" if mantissa == "1" else f"{mantissa}×")
        + "10"
        + str(int(exponent)).translate(_SUPERSCRIPTS)
    )


def _log_scale(axes: Any, name: str) -> None:
    """Plain-text ticks: Matplotlib's math parser is off, so that users' text stays text."""
    getattr(axes, f"set_{name}scale")("log")
    low, high = getattr(axes, f"get_{name}lim")()
    if high < 4 * low:
        low, high = getattr(axes, f"set_{name}lim")(np.sqrt(low * high) * np.array([0.5, 2]))
    axis = getattr(axes, f"{name}axis")
    axis.set_major_locator(
        LogLocator(
            subs=(1,) if high > 60 * low else (1, 3) if high > 12 * low else (1, 2, 5), numticks=9
        )
    )
    axis.set_major_formatter(FuncFormatter(_tick))
    axis.set_minor_locator(NullLocator())


def _panels(
    figure: Figure, title: str, labels: list[str], styles: Styles, has_kernel: bool
) -> dict[str, Any]:
    columns = max(1, min(4, 84 // (max(map(len, labels)) + 7)))
    figure.set_size_inches(WIDTH, 2.75 + 0.17 * -(-len(labels) // columns))
    figure.suptitle(wrapped(title, 80))
    handles = [Line2D([], [], **styles[label]) for label in labels]
    legend = figure.legend(
        handles, ["x"] * len(labels), loc="outside lower center", ncols=columns, handlelength=3
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(wrapped(label, 90))  # set late: a legend drops labels that start with _
    panels = dict(zip(NORMS, figure.subplots(1, 2), strict=True))
    for norm, axes in panels.items():
        axes.set_ylabel(f"{NORMS[norm]} error" + (" modulo the kernel" if has_kernel else ""))
        axes.grid(color="0.9", linewidth=0.6)
    return panels


def _draw(axes: Any, points: pd.DataFrame, x: str, norm: str, style: dict[str, Any]) -> None:
    points = points[points[norm] > 0]
    if points.empty:
        return
    axes.plot(points[x], points[norm], **style)
    if (points["runs"] > 1).any():
        axes.vlines(
            points[x], points[f"{norm}_min"], points[f"{norm}_max"], style["color"], linewidth=1
        )
        if x == "seconds":
            axes.hlines(
                points[norm],
                points["seconds_min"],
                points["seconds_max"],
                style["color"],
                linewidth=1,
            )
    unresolved = points[points[f"{norm}_unresolved"].astype(bool)]
    if len(unresolved):
        axes.plot(
            unresolved[x], unresolved[norm], "o", markersize=10, fillstyle="none", color="0.5"
        )


def _finish(axes: Any, label: str, is_log_x: bool = True) -> None:
    axes.set_xlabel(label)
    if not axes.lines:
        axes.set(xticks=[], yticks=[])
        axes.text(0.5, 0.5, "every error is zero", ha="center", transform=axes.transAxes)
        return
    for name in "xy" if is_log_x else "y":
        _log_scale(axes, name)


def _reference_slope(axes: Any, curve: Curve, norm: str, dim: int, colour: str) -> None:
    points = curve.points[curve.points[norm] > curve.floor].drop_duplicates("dof")
    if curve.dof_order is None or len(points) < 2:
        return
    # L² gains one power of the resolution, which is dof^(1/d) for either method.
    slope = curve.dof_order
    if norm == "l2":
        slope += 1 / dim
    dof = points["dof"].iloc[-1] * np.array([0.4, 1])
    errors = 0.55 * points[norm].iloc[-1] * (dof / dof[1]) ** -slope
    axes.plot(dof, errors, ":", color=colour, linewidth=1, label=f"slope −{slope:.3g}")


def draw_convergence(case: Case, x: str, styles: Styles, figure: Figure) -> None:
    labels = [curve.label for curve in case.solved]
    for norm, axes in _panels(figure, case.title, labels, styles, case.has_kernel).items():
        with_slope = set()
        for curve in case.solved:
            _draw(axes, curve.points, x, norm, styles[curve.label])
            if x == "dof" and (curve.solver, curve.h1_order) not in with_slope:
                with_slope.add((curve.solver, curve.h1_order))
                _reference_slope(
                    axes, curve, norm, case.statement["dim"], styles[curve.label]["color"]
                )
        _finish(axes, {"dof": "degrees of freedom", "seconds": "seconds"}[x])
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="lower left", fontsize=7, labelspacing=0.2, labelcolor="linecolor")


def draw_sweep(
    title: str,
    parameter: str,
    lines: dict[str, pd.DataFrame],
    has_kernel: bool,
    styles: Styles,
    figure: Figure,
) -> None:
    values = pd.concat(lines.values()).drop_duplicates("value").sort_values("value")
    sizes = values["value"].abs()
    is_wide = sizes.max() > 50 * sizes[sizes > 0].min()
    for norm, axes in _panels(figure, title, list(lines), styles, has_kernel).items():
        for label, points in lines.items():
            _draw(axes, points, "value", norm, styles[label])
        if is_wide:
            axes.set_xscale("symlog", linthresh=sizes[sizes > 0].min())
            axes.xaxis.set_minor_locator(NullLocator())
        ticks = values.iloc[:: -(-len(values) // 6)]
        axes.set_xticks(ticks["value"], ticks["text"])
        _finish(axes, parameter, is_log_x=False)
