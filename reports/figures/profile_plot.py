"""Performance profiles: the share of the problems on which a solver is within τ of the best."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.league import Heat
from ..document import counted, rounded
from .layout import draw_series, log_scale, panel_grid, say_empty
from .styles import Styles
from .svg import mark

_WIDEST = 1e4  # a solver that is exact to rounding would squeeze all the rest into a corner


def draw_profiles(
    labels: list[str], accuracy: list[Heat], speed: list[Heat], styles: Styles, figure: Figure
) -> None:
    styles = {label: styles[label] for label in labels}
    (panels,) = panel_grid(figure, "", styles, height=1.9, headroom=0.2)
    subjects = {"H¹ error at equal dof": accuracy, "time to the same H¹ error": speed}
    for axes, (subject, heats) in zip(panels, subjects.items(), strict=True):
        axes.set_title(f"{subject}, {counted(len(heats), 'problem')}")
        if heats:
            _draw_profile(axes, heats, styles)
        else:
            say_empty(axes, "nothing is resolved")


def _draw_profile(axes: Axes, heats: list[Heat], styles: Styles) -> None:
    finite = [ratio for heat in heats for ratio in heat.ratios.values() if math.isfinite(ratio)]
    end = float(np.clip(1.5 * max(finite), 5, _WIDEST))
    for label, style in styles.items():
        ratios = np.array([heat.ratios.get(label, math.inf) for heat in heats])
        steps = np.unique([1, *ratios[ratios < end]])
        counts = (ratios <= steps[:, None]).sum(axis=1)
        shares = 100 * counts / len(heats)
        line: dict[str, Any] = style | {"marker": "", "drawstyle": "steps-post", "clip_on": False}
        mark(axes.plot([*steps, end], [*shares, shares[-1]], **line)[0], label)
        tips = [
            f"{label}\nwithin {rounded(step)}× of the best on {total} of {len(heats)}"
            for step, total in zip(steps, counts, strict=True)
        ]
        size = style.get("markersize", 4) * (0.8 if len(heats) < 25 else 0.55)
        draw_series(axes, label, steps, shares, tips, style | {"linestyle": "", "markersize": size})
    axes.set(xlim=(0.9, end), ylim=(-3, 103), xlabel="τ, the ratio to the best")
    axes.set_yticks(range(0, 101, 25), [f"{share}%" for share in range(0, 101, 25)])
    axes.set_ylabel("problems within τ")
    log_scale(axes, "x")
