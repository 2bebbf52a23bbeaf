"""The lead figure: on each problem, the factor by which the best network wins or loses."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..headings import power_of_ten
from .layout import WIDTH, add_legend, axes_at, draw_segments, legend_height, line_count, wrapped
from .styles import CLASSICAL_COLOUR, NETWORK_COLOUR, Styles

_MOST_DECADES = 4  # a longer bar ends in an arrow
_FONT_SIZE = 6.5
_CHARACTER = 0.053  # its mean width in inches, at that size
_ABOVE, _BELOW, _GAP = 0.4, 0.22, 0.14
_MARKER = {"linestyle": "", "markeredgecolor": "black", "markeredgewidth": 0.4}  # seen on any bar
_LONGEST_NAME, _LONGEST_NETWORK = 32, 14


class Bar(NamedTuple):
    text: str
    network: str = ""
    advantage: float | None = None  # the network's; None where there is no verdict
    uncertainty: float = 1.0


def draw_overview(
    problems: list[str],
    panels: dict[str, list[Bar]],
    styles: Styles,
    figure: Figure,
    shares_scale: bool = False,
) -> None:
    """Two panels, by title, each with a bar for each problem."""
    names = [wrapped(name, _LONGEST_NAME) for name in problems]
    left = 0.15 + _CHARACTER * max(len(part) for name in names for part in name.split("\n"))
    width = (WIDTH - left - _GAP - 0.05) / 2
    room = int(width / 2 / _CHARACTER)
    # A name that fills its line would push its comma onto the next.
    columns = {
        title: [bar._replace(text=wrapped(bar.text, room).replace("\n, ", "\n")) for bar in bars]
        for title, bars in panels.items()
    }
    padding = float(np.interp(len(names), [1, 15, 45], [0.2, 0.1, 0.02]))
    heights = [
        padding + 0.105 * max(map(line_count, (name, first.text, second.text)))
        for name, first, second in zip(names, *columns.values(), strict=True)
    ]
    edges = np.cumsum([0, *heights])
    drawn = dict.fromkeys(bar.network for bars in panels.values() for bar in bars if bar.network)
    # A lone network needs no marker: the heading names it.
    networks = {name: styles[name] | _MARKER for name in drawn} if len(drawn) > 1 else {}
    winner = "network"
    if len(drawn) == 1 and len(only := next(iter(drawn))) <= _LONGEST_NETWORK:
        winner = only
    base = _BELOW + legend_height(list(networks)) if networks else _BELOW
    figure.set_size_inches(WIDTH, base + edges[-1] + _ABOVE)
    if networks:
        add_legend(figure, networks, is_control=False)
    everything = [bar for bars in panels.values() for bar in bars]
    for index, (title, bars) in enumerate(columns.items()):
        decades = _decades(everything if shares_scale else bars)
        axes = axes_at(figure, left + index * (width + _GAP), base, width, edges[-1])
        _draw_frame(axes, title, winner, decades, edges)
        _draw_bars(axes, bars, edges, decades, networks)
    axes = figure.axes[0]
    for name, middle in zip(names, (edges[:-1] + edges[1:]) / 2, strict=True):
        _write(axes, -0.06 / width, middle, name, "right")


def _write(axes: Axes, x: float, y: float, text: str, side: str, colour: str = "black") -> None:
    """`x` is a share of the panel's width."""
    style: dict[str, Any] = {"ha": side, "va": "center", "size": _FONT_SIZE, "linespacing": 1.1}
    axes.text(x, y, text, color=colour, transform=axes.get_yaxis_transform(), **style)


def _draw_frame(axes: Axes, title: str, winner: str, decades: int, edges: np.ndarray) -> None:
    """The x axis is the advantage's logarithm, over these decades to either side."""
    end = 1.1 * decades
    axes.set(xlim=(-end, end), ylim=(edges[-1], 0), yticks=[])
    ticks = range(-decades, decades + 1)
    labels = [str(10 ** abs(t)) if abs(t) < 3 else power_of_ten("1", abs(t)) for t in ticks]
    axes.set_xticks(ticks, labels, size=_FONT_SIZE)
    axes.spines[["left", "right"]].set_visible(False)
    axes.set_title(title, pad=15, size=8.5)
    for top, bottom in zip(edges[1::2], edges[2::2], strict=False):
        axes.axhspan(top, bottom, color="0.955", linewidth=0, clip_on=False, zorder=0)
    grid = [[(tick, 0), (tick, edges[-1])] for tick in ticks]
    draw_segments(axes, grid, "0.89", 0.4, zorder=1)
    axes.axvline(0, color="black", linewidth=0.6, clip_on=False)
    _write(axes, 0.48, -0.08, "← classical wins", "right", CLASSICAL_COLOUR)
    _write(axes, 0.52, -0.08, f"{winner} wins →", "left", NETWORK_COLOUR)


def _decades(bars: list[Bar]) -> int:
    lengths = [abs(_length(bar)) + math.log10(bar.uncertainty) for bar in bars]
    return math.ceil(min(max(1, *lengths), _MOST_DECADES))


def _length(bar: Bar) -> float:
    if bar.advantage is None:
        return 0.0
    return math.log10(bar.advantage) if bar.advantage else -math.inf


def _draw_bars(
    axes: Axes, bars: list[Bar], edges: np.ndarray, decades: int, networks: Styles
) -> None:
    """A bar's words stand across the axis from it, where there is always room."""
    thickness = float(np.clip(36 * np.diff(edges).min(), 5, 8))
    for bar, y in zip(bars, (edges[:-1] + edges[1:]) / 2, strict=True):
        length = _length(bar)
        ink = "black" if bar.advantage is not None else "0.4"
        if length > 0:
            _write(axes, 0.48, y, bar.text, "right", ink)
        else:
            _write(axes, 0.525, y, bar.text, "left", ink)
        if bar.advantage is None:
            continue
        colour = NETWORK_COLOUR if length > 0 else CLASSICAL_COLOUR
        end = float(np.clip(length, -decades, decades))
        draw_segments(axes, [(0, y), (end, y)], colour, thickness, alpha=0.75)
        if end != length:
            arrow = ">" if length > 0 else "<"
            axes.plot(1.06 * end, y, arrow, color=colour, markersize=4, clip_on=False)
        elif bar.uncertainty > 1:
            low, high = np.clip(
                end + np.log10(bar.uncertainty) * np.array([-1, 1]), -decades, decades
            )
            whisker: dict[str, Any] = {"marker": "|", "markersize": 5, "markeredgewidth": 0.5}
            draw_segments(axes, [(low, y), (high, y)], "black", 0.5, **whisker)
        if networks:
            axes.plot(end, y, clip_on=False, **networks[bar.network])
