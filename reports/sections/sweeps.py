"""Errors against each swept parameter."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from ..analysis.curves import NORMS, Case
from ..document import Block, Cell, Figure, Table, count, seconds
from ..figures.line_plots import draw_sweep
from ..figures.styles import Styles
from .case_tables import error_cell


def sweep_blocks(cases: list[Case], styles: Styles) -> Iterator[Block]:
    groups: dict[tuple[str, str], list[Case]] = {}
    for case in cases:
        swept = case.statement["swept"]
        for parameter in swept:
            fixed = ",".join(
                f"{name}={value}" for name, value in swept.items() if name != parameter
            )
            title = case.statement["name"] + (f" ({fixed})" if fixed else "")
            groups.setdefault((title, parameter), []).append(case)
    for (title, parameter), members in groups.items():
        # A parameter that depends on the position has no place on an axis.
        members = [case for case in members if parameter in case.statement["parameters"]]
        if not (lines := _lines(members, parameter)):
            continue
        has_kernel = any(case.has_kernel for case in members)
        name, subject = (
            f"{title}-sweep-{parameter}",
            f"Errors of {title} against {parameter}, at each solver's largest size.",
        )
        if has_kernel:
            subject += " Where there is a kernel, they are modulo it."
        draw = partial(draw_sweep, title, parameter, lines, has_kernel, styles)
        yield Figure(name, subject, draw, title + parameter + "".join(lines))
        rows = [
            [
                Cell(label),
                Cell(point["text"], point["value"]),
                count(point["dof"]),
                *(error_cell(point, norm) for norm in NORMS),
                seconds(point["seconds"]),
            ]
            for label, points in lines.items()
            for _, point in points.iterrows()
        ]
        yield Table(
            name, subject, ["solver", parameter, "dof", "L² error", "H¹ error", "seconds"], rows
        )


def _lines(cases: list[Case], parameter: str) -> dict[str, pd.DataFrame]:
    """A solver keeps one size along a line; a case where that size failed is left out."""
    lines = {}
    for label in dict.fromkeys(curve.label for case in cases for curve in case.solved):
        curves = [(case.statement, curve) for case in cases if (curve := case.curve(label))]
        size = max(curve.points.index.max() for _, curve in curves)
        points = [
            {
                **curve.points.loc[size],
                "value": problem["parameters"][parameter],
                "text": problem["swept"][parameter],
            }
            for problem, curve in curves
            if size in curve.points.index
        ]
        lines[label] = pd.DataFrame(points).sort_values("value")
    return lines
