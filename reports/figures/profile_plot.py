"""Performance profiles: the share of the problems on which a solver is within τ of the best."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..document import counted, rounded
from .layout import draw_series, log_scale, panel_grid, say_empty
from .styles import Styles
from .svg import mark

Ratios = dict[str, float]  # on one problem, by the solver's name
_WIDEST = 1e4  # an error that is down to rounding would squeeze all the rest into a corner


def draw_profiles(
    labels: list[str], accuracy: list[Ratios], speed: list[Ratios], styles: Styles, figure: Figure
) -> None:
    styles = {label: styles[label] for label in labels}
    (panels,) = panel_grid(figure, "", styles, height=1.9, headroom=0.2)
    subjects = {"error at equal dof": accuracy, "time to the same error": speed}
    for axes, (subject, problems) in zip(panels, subjects.items(), strict=True):
        axes.set_title(f"{subject}, {counted(len(problems), 'problem')}")
        if problems:
            _draw_profile(axes, problems, styles)
        else:
            say_empty(axes, "every error is above 50%")


def _draw_profile(axes: Axes, problems: list[Ratios], styles: Styles) -> None:
    finite = [ratio for ratios in problems for ratio in ratios.values() if math.isfinite(ratio)]
    end = float(np.clip(1.5 * max(finite), 5, _WIDEST))
    for label, style in styles.items():
        ratios = np.array([own.get(label, math.inf) for own in problems])
        steps = np.unique([1, *ratios[ratios < end]])
        counts = (ratios <= steps[:, None]).sum(axis=1)
        shares = 100 * counts / len(problems)
        line: dict[str, Any] = style | {"marker": "", "drawstyle": "steps-post", "clip_on": False}
        mark(axes.plot([*steps, end], [*shares, shares[-1]], **line)[0], label)
        tips = [
            f"{label}\nwithin {rounded(step)}× of the best on {total} of {len(problems)}"
            for step, total in zip(steps, counts, strict=True)
        ]
        size = style.get("markersize", 4) * (0.8 if len(problems) < 25 else 0.55)
        draw_series(axes, label, steps, shares, tips, style | {"linestyle": "", "markersize": size})
    axes.set(xlim=(0.9, end), ylim=(-3, 103), xlabel="τ, the ratio to the best")
    axes.set_yticks(range(0, 101, 25), [f"{share}%" for share in range(0, 101, 25)])
    axes.set_ylabel("problems within τ")
    log_scale(axes, "x")
