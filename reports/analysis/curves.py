"""A study's rows as curves: one for each solver on each case, with seeds and repeats pooled."""

import math
import statistics
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..folder_format import SOLVED_STATUSES
from ..folder_reader import Saved
from ..headings import heading
from ..saved_pictures import field_in
from .timing import time_doubt, time_spread

NORMS = {"l2": "L²", "h1": "H¹"}
_ROUNDING = 1e-12
_FITTED_SIZES = 4
_POOLED = ("dof", "seconds", "l2", "h1", "raw_l2", "raw_h1", "l2_relative", "h1_relative")

Row = dict[str, Any]  # of results.csv
# One size: `size`, `runs`, the medians of _POOLED with their _min and _max, `l2_unresolved` and
# `h1_unresolved`, `seconds_spread` and `time_doubt`. Where the operator has a kernel, l2 and h1
# are modulo it, and raw_l2 and raw_h1 are not.
Point = dict[str, Any]


@dataclass(eq=False)
class Curve:
    label: str
    solver: str
    is_network: bool
    size_label: str
    h1_order: float | None
    rows: list[Row]  # as saved, of every status
    points: pd.DataFrame  # by size
    floor: float  # errors up to this are rounding
    h1_norm: float = np.inf  # of the solution; infinite where the folder does not tell
    kind: str = ""  # high-order, spectral, adaptive or fixed
    dof_order: float | None = None  # of the H1 error, in theory
    times_are_own: bool = False  # each size took as long as it would in a run of its own

    @cached_property
    def at(self) -> dict[int, Point]:
        """The points by size, as plain values: pandas is slow at reading them one by one."""
        names = list(self.points.columns)
        return {
            int(size): {**dict(zip(names, values, strict=True)), "size": int(size)}
            for size, values in zip(self.points.index, self.points.to_numpy().tolist(), strict=True)
        }

    def trusted(self, norm: str) -> list[Point]:
        """The points whose error is known to 1%."""
        return [point for point in self.at.values() if not point[f"{norm}_unresolved"]]

    def distinct(self, norm: str) -> list[Point]:
        """The trusted points, less those that repeat the dof of a smaller size."""
        by_dof: dict[float, Point] = {}
        for point in self.trusted(norm):
            by_dof.setdefault(point["dof"], point)
        return list(by_dof.values())

    def nearest(self, dof: float) -> Point:
        return min(self.at.values(), key=lambda point: abs(point["dof"] - dof))

    def order_fit(self, norm: str) -> tuple[float, int, int] | None:
        """The least-squares order against the size, and the range of sizes that it covers."""
        points = [point for point in self.distinct(norm) if point[norm] > self.floor]
        points = points[-_FITTED_SIZES:]
        if len(points) < 2:
            return None
        sizes, errors = column(points, "size"), column(points, norm)
        return -np.polyfit(np.log(sizes), np.log(errors), 1)[0], int(sizes[0]), int(sizes[-1])


@dataclass(eq=False)
class Case:
    statement: dict[str, Any]
    curves: list[Curve]
    title: str  # as typed, for file names and CSV: example2 (c=-1e6)
    heading: str  # for readers: Example 2, c = −10⁶

    @property
    def has_kernel(self) -> bool:
        return self.statement["kernel_dimension"] > 0

    @property
    def solved(self) -> list[Curve]:
        return [curve for curve in self.curves if curve.at]

    def curve(self, label: str) -> Curve | None:
        return next((curve for curve in self.solved if curve.label == label), None)


def column(points: list[Point], name: str) -> np.ndarray:
    return np.array([point[name] for point in points], dtype=float)


def setting(text: str, name: str) -> str | None:
    """The value of `name` in a cell of `details` or `options`."""
    pairs = (item.partition("=") for item in text.split(","))
    return next((value for key, _, value in pairs if key.strip() == name), None)


def cases_of(saved: Saved, has_headings: bool = True) -> list[Case]:
    """Without headings, cases keep their names as typed."""
    rows: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in saved.frame.to_dict("records"):
        rows[row["problem"], row["case"]].append(row)
    series: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
    for one in saved.study["series"]:
        series[one["problem"], one["case"]].append(one)
    cases = []
    for statement in saved.study["problems"]:
        name, case = statement["name"], statement["case"]
        if curves := _curves(saved, statement, series[name, case], rows[name, case]):
            title = f"{name} ({case})" if case else name
            cases.append(
                Case(statement, curves, title, heading(name, case) if has_headings else title)
            )
    return cases


def _curves(
    saved: Saved, statement: dict[str, Any], all_series: list[dict[str, Any]], rows: list[Row]
) -> list[Curve]:
    field = next(filter(None, (field_in(saved, row["field"], statement) for row in rows)), None)
    scale = 1.0 if field is None else field.largest_truth
    norms = [row["h1"] / row["h1_relative"] for row in rows if row["h1_relative"] > 0]
    norms = [norm for norm in norms if math.isfinite(norm)]
    return [
        Curve(
            label=series["label"],
            solver=own[0]["solver"],
            is_network=series["is_network"],
            size_label=series["size_label"],
            h1_order=series["h1_order"],
            rows=own,
            points=_pooled(own, statement["kernel_dimension"] > 0),
            kind=series.get("kind", _kind_of_old(series)),
            dof_order=series.get("dof_order", _dof_order_of_old(series, statement["dim"])),
            times_are_own=bool(series.get("times_are_own")),
            floor=max(_ROUNDING * scale, 1e-299),
            h1_norm=statistics.median(norms) if norms else np.inf,
        )
        for series in all_series
        if (own := [row for row in rows if row["label"] == series["label"]])
    ]


def _kind_of_old(series: dict[str, Any]) -> str:
    """For a folder from a release that did not record it."""
    return "high-order" if not series["is_network"] and (series["h1_order"] or 0) > 2 else ""


def _dof_order_of_old(series: dict[str, Any], dim: int) -> float | None:
    order = series["h1_order"]
    return order if order is None or series["is_network"] else order / dim


def _pooled(rows: list[Row], has_kernel: bool) -> pd.DataFrame:
    runs: dict[int, list[Row]] = defaultdict(list)
    for row in rows:
        if row["status"] in SOLVED_STATUSES:
            runs[row["size"]].append(row | _compared_errors(row, has_kernel))
    sizes = sorted(runs)
    points = [_point(runs[size]) for size in sizes]
    values = np.array([list(point.values()) for point in points], dtype=float)
    return pd.DataFrame(values, sizes, list(points[0])) if points else pd.DataFrame()


def _compared_errors(row: Row, has_kernel: bool) -> dict[str, float]:
    errors = {f"raw_{norm}": row[norm] for norm in NORMS}
    for norm in NORMS:
        if has_kernel and not math.isnan(row[f"{norm}_mod_kernel"]):
            errors[norm] = row[f"{norm}_mod_kernel"]
    return errors


def _point(runs: list[Row]) -> Point:
    point: Point = {"runs": len(runs)}
    for name in _POOLED:
        values = [run[name] for run in runs if not math.isnan(run[name])] or [math.nan]
        point[name] = statistics.median(values)
        point[f"{name}_min"], point[f"{name}_max"] = min(values), max(values)
    for norm in NORMS:
        point[f"{norm}_unresolved"] = any(norm in run["unresolved"] for run in runs)
    return point | {"seconds_spread": time_spread(runs), "time_doubt": time_doubt(runs)}
