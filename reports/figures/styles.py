"""One colour and marker for each solver, from Okabe and Ito's colour-blind safe palette."""

import itertools
from typing import Any

from ..analysis.curves import Case

Styles = dict[str, dict[str, Any]]
_BUILT_IN = {
    "oga": ("#D55E00", "o"),
    "oga-plus": ("#CC79A7", "P"),
    "fem-p1": ("#56B4E9", "^"),
    "fem-p2": ("#0072B2", "s"),
    "fem-p3": ("#009E73", "v"),
    "fem-p4": ("#000000", "D"),
}
_OTHERS = [("#E69F00", "X"), ("#777777", "*"), ("#332288", "p"), ("#999933", "<"), ("#882255", "h")]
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
