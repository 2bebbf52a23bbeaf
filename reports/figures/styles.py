"""A marker for each solver, and a hue for each family, after Okabe and Ito's palette.

Networks are red to orange, uniform elements blue, and the others each have a hue of their own.
"""

import itertools
from typing import Any

from ..analysis.curves import Case

Styles = dict[str, dict[str, Any]]
NETWORK_COLOUR, CLASSICAL_COLOUR = "#D55E00", "#0072B2"
_BUILT_IN = {
    "oga": (NETWORK_COLOUR, "o"),
    "oga-plus": ("#8F3300", "P"),
    "oga-wave": ("#E69F00", "h"),
    "linearized": ("#F2A477", "X"),
    "fem-p1": ("#7DBFE8", "^"),
    "fem-p2": ("#3D9FD9", "s"),
    "fem-p3": ("#0072B2", "v"),
    "fem-p4": ("#004670", "D"),
    "fem-q": ("#1B2A80", "p"),
    "fem-adaptive": ("#009E73", "*"),
    "spectral": ("#B8559A", "d"),
}
_OTHERS = [("#000000", "<"), ("#777777", ">"), ("#999933", "8"), ("#882255", "H"), ("#44AA99", "1")]
_LINES = ["-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2))]
_MORE_MARKERS = "s^DvP<>"
_SMALL_MARKERS = "*phPX"


def styles_of(cases: list[Case]) -> Styles:
    """Plot keywords by label. Variants of one solver keep its colour, and differ in the rest."""
    labels: dict[str, dict[str, None]] = {}
    for case in cases:
        for curve in case.curves:
            labels.setdefault(curve.solver, {})[curve.label] = None
    spare, styles = itertools.cycle(_OTHERS), {}
    for solver, variants in labels.items():
        colour, own = _BUILT_IN.get(solver) or next(spare)
        markers = itertools.chain([own, own], itertools.cycle(_MORE_MARKERS.replace(own, "")))
        for index, (label, marker) in enumerate(zip(variants, markers, strict=False)):
            styles[label] = {
                "color": colour,
                "marker": marker,
                "markersize": 4.6 if marker in _SMALL_MARKERS else 3.6,
                "markerfacecolor": "white" if index else colour,
                "markeredgewidth": 0.8,
                "linestyle": _LINES[index % len(_LINES)],
            }
    return styles
