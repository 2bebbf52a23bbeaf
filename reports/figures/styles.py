"""A marker for each solver, and a hue for each family, after Okabe and Ito's palette.

Networks are red to orange, uniform elements blue, and the others each have a hue of their own.
"""

import itertools
from typing import Any

from ..analysis.curves import Case

Styles = dict[str, dict[str, Any]]
_BUILT_IN = {
    "oga": ("#D55E00", "o"),
    "oga-plus": ("#8F3300", "P"),
    "oga-wave": ("#E69F00", "8"),
    "linearized": ("#F2A477", "X"),
    "fem-p1": ("#8CCBF0", "^"),
    "fem-p2": ("#3D9FD9", "s"),
    "fem-p3": ("#0072B2", "v"),
    "fem-p4": ("#004670", "D"),
    "fem-q": ("#1B2A80", "p"),
    "fem-adaptive": ("#009E73", "*"),
    "spectral": ("#B8559A", "d"),
}
_OTHERS = [("#000000", "<"), ("#777777", ">"), ("#999933", "h"), ("#882255", "H"), ("#44AA99", "1")]
_LINES = ["-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2))]


def styles_of(cases: list[Case]) -> Styles:
    """Plot keywords by label. Variants of one solver differ in line and in the marker's fill."""
    labels: dict[str, dict[str, None]] = {}
    for case in cases:
        for curve in case.curves:
            labels.setdefault(curve.solver, {})[curve.label] = None
    spare, styles = itertools.cycle(_OTHERS), {}
    for solver, variants in labels.items():
        colour, marker = _BUILT_IN.get(solver) or next(spare)
        for index, label in enumerate(variants):
            styles[label] = {
                "color": colour,
                "marker": marker,
                "linestyle": _LINES[index % len(_LINES)],
            }
            styles[label]["markerfacecolor"] = "white" if index else colour
    return styles
