"""The course of greedy runs, for `Results.plot`: each step's score, and the time so far."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .layout import log_scale, panel_grid, say_empty
from .styles import Styles

_PANELS = {"score": "score of the chosen neuron", "seconds": "seconds so far"}
_MOST_MARKERS = 8  # on a line; they only tell the solvers apart


def draw_history(title: str, steps: pd.DataFrame, styles: Styles, figure: Figure) -> None:
    """`steps` is what `Results.history` gives, for one problem."""
    shown = {label: styles[label] for label in steps["label"].unique()}
    (panels,) = panel_grid(figure, title, shown)
    for (column, name), axes in zip(_PANELS.items(), panels, strict=True):
        axes.set(xlabel="neurons, n", ylabel=name)
        for _, run in steps.groupby(["label", "seed", "repeat"], dropna=False, sort=False):
            if column in run and (values := run[column].abs()).between(0, np.inf, "neither").any():
                n = run["n"] if "n" in run else np.arange(1, len(run) + 1)
                every, style = len(run) // _MOST_MARKERS + 1, shown[run["label"].iloc[0]]
                axes.plot(n, values.where(values > 0), markevery=every, **style)
        if not axes.lines:
            say_empty(axes, f"no {column} recorded")
            continue
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if column == "score":
            log_scale(axes, "y")
        else:
            axes.set_ylim(bottom=0)
