"""What the plots share: panels, legends and log axes.

Places are given in inches, since Matplotlib's automatic layout costs as much as the drawing.
"""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from ..headings import power_of_ten
from .styles import Styles
from .svg import mark

WIDTH = 6.6  # the text width of the PDF
_LEFT, _RIGHT, _BELOW = 0.62, 0.1, 0.4  # of a panel, for its ticks and labels
_TEXT_LINE = 0.155
_LEGEND_CHARACTERS, _KEY_CHARACTERS = 108, 9  # the width of a legend, and of one entry's line


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, break_on_hyphens=False)


def line_count(text: str) -> int:
    return text.count("\n") + 1


def axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def title_height(title: str) -> float:
    return 0.1 + _TEXT_LINE * line_count(wrapped(title, 80)) if title else 0.05


def add_title(figure: Figure, title: str) -> None:
    if title:
        figure.suptitle(wrapped(title, 80), y=1 - 0.04 / figure.get_figheight())


def _legend_columns(labels: Sequence[str]) -> int:
    """For the fewest rows that fit. A legend fills its columns one after the other."""
    lengths = [len(label) + _KEY_CHARACTERS for label in labels]
    for rows in range(1, len(labels)):
        columns = math.ceil(len(labels) / rows)
        if sum(part.max() for part in np.array_split(lengths, columns)) <= _LEGEND_CHARACTERS:
            return columns
    return 1


def legend_height(labels: Sequence[str]) -> float:
    lines = sum(line_count(wrapped(label, 90)) for label in labels)
    return 0.08 + _TEXT_LINE * math.ceil(lines / _legend_columns(labels))


def add_legend(figure: Figure, styles: Styles, is_control: bool = True) -> None:
    labels = list(styles)
    legend = figure.legend(
        [Line2D([], [], **style) for style in styles.values()],
        ["x"] * len(labels),
        loc="lower center",
        ncols=_legend_columns(labels),
        handlelength=2.8,
        columnspacing=1.4,
        labelspacing=0.4,
        borderaxespad=0.1,
    )
    for label, handle, text in zip(labels, legend.legend_handles, legend.get_texts(), strict=True):
        text.set_text(wrapped(label, 90))  # set late: a legend drops labels that start with _
        if is_control and handle:
            mark(handle, label, is_key=True)
            mark(text, label, is_key=True)


def panel_grid(
    figure: Figure,
    title: str,
    styles: Styles,
    shape: tuple[int, int] = (1, 2),
    height: float = 1.55,
    headroom: float = 0.0,
) -> list[list[Axes]]:
    """Rows of panels, under the title and over a legend of these styles."""
    rows, columns = shape
    base, pitch = legend_height(list(styles)), _BELOW + height + headroom
    figure.set_size_inches(WIDTH, base + rows * pitch + title_height(title))
    add_title(figure, title)
    add_legend(figure, styles)
    step = WIDTH / columns
    width = step - _LEFT - _RIGHT
    grid = [
        [
            axes_at(figure, column * step + _LEFT, base + row * pitch + _BELOW, width, height)
            for column in range(columns)
        ]
        for row in reversed(range(rows))
    ]
    for axes in figure.axes:
        axes.grid(clip_on=False)
        axes.xaxis.set_label_coords(0.5, -0.23 / height)
        axes.yaxis.set_label_coords(-0.47 / width, 0.5)
    return grid


def _tick_labels(ticks: list[float]) -> list[str]:
    """All as decimals, or all as powers of ten."""
    if all(0.999e-3 < tick < 1.001e4 for tick in ticks):
        return [f"{tick:g}" for tick in ticks]
    parts = (f"{tick:.0e}".split("e") for tick in ticks)
    return [power_of_ten(mantissa, int(exponent)) for mantissa, exponent in parts]


def log_scale(axes: Axes, name: str) -> None:
    """Plain-text ticks: Matplotlib's math parser is off, so that users' text stays text."""
    getattr(axes, f"set_{name}scale")("log")
    low, high = getattr(axes, f"get_{name}lim")()
    if high < 4 * low:
        low, high = getattr(axes, f"set_{name}lim")(np.sqrt(low * high) * np.array([0.5, 2]))
    is_wide = high > 150 * low
    multiples = (1, 3) if high > 12 * low else (1, 2, 5)
    ticks = LogLocator(subs=(1,) if is_wide else multiples, numticks=8).tick_values(low, high)
    axis = getattr(axes, f"{name}axis")
    axis.set_minor_locator(NullLocator())
    inside = [tick for tick in ticks if low <= tick <= high]
    axis.set_ticks(inside, _tick_labels(inside))


def say_empty(axes: Axes, text: str) -> None:
    axes.set(xticks=[], yticks=[])
    axes.text(0.5, 0.5, text, ha="center", va="center", color="0.4", transform=axes.transAxes)


def draw_series(
    axes: Axes, label: str, x: Any, y: Any, tips: Sequence[str], style: dict[str, Any]
) -> None:
    """NaN leaves a gap, and takes no tip."""
    mark(axes.plot(x, y, clip_on=False, **style)[0], label, tips)


def draw_rings(axes: Axes, label: str, places: Sequence[tuple[float, float]]) -> None:
    if places:
        x, y = np.transpose(places)
        style: dict[str, Any] = {"markersize": 9, "markeredgewidth": 0.6, "fillstyle": "none"}
        mark(axes.plot(x, y, "o", color="0.45", clip_on=False, **style)[0], label)


def draw_segments(axes: Axes, ends: Any, colour: str, width: float, **style: Any) -> Line2D:
    """`ends` is (count, 2, 2). One broken line is far smaller and quicker than a collection."""
    ends = np.reshape(ends, (-1, 2, 2))
    x, y = np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2).T
    style.setdefault("clip_on", False)
    return axes.plot(x, y, color=colour, linewidth=width, solid_capstyle="butt", **style)[0]
