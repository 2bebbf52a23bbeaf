"""A study's rows as curves: one for each solver on each case, with seeds and repeats pooled."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..folder_format import SOLVED_STATUSES
from ..folder_reader import Saved

NORMS = {"l2": "L²", "h1": "H¹"}
_ROUNDING = 1e-12
_FITTED_SIZES = 4


@dataclass(eq=False)
class Curve:
    label: str
    solver: str
    is_network: bool
    size_label: str
    h1_order: float | None
    rows: pd.DataFrame  # as saved, of every status
    # By size: medians of dof, l2, h1 and seconds, with their _min and _max, and `runs`. Where the
    # operator has a kernel, l2 and h1 are modulo it, and raw_l2 and raw_h1 are not.
    points: pd.DataFrame
    floor: float  # errors up to this are rounding
    h1_norm: float = np.inf  # of the solution; infinite where the folder does not tell
    kind: str = ""  # high-order, spectral, adaptive or fixed
    dof_order: float | None = None  # of the H1 error, in theory

    def trusted(self, norm: str) -> pd.DataFrame:
        """The points whose error is known to 1%."""
        return self.points[~self.points[f"{norm}_unresolved"]]

    def order_fit(self, norm: str) -> tuple[float, int, int] | None:
        """The least-squares order against the size, and the range of sizes that it covers."""
        points = self.trusted(norm).drop_duplicates("dof")
        points = points[points[norm] > self.floor].tail(_FITTED_SIZES)
        if len(points) < 2:
            return None
        sizes = points.index.to_numpy(float)
        return -np.polyfit(np.log(sizes), np.log(points[norm]), 1)[0], int(sizes[0]), int(sizes[-1])


@dataclass(eq=False)
class Case:
    statement: dict[str, Any]
    curves: list[Curve]

    @property
    def title(self) -> str:
        name, case = self.statement["name"], self.statement["case"]
        return f"{name} ({case})" if case else name

    @property
    def has_kernel(self) -> bool:
        return self.statement["kernel_dimension"] > 0

    @property
    def solved(self) -> list[Curve]:
        return [curve for curve in self.curves if len(curve.points)]

    def curve(self, label: str) -> Curve | None:
        return next((curve for curve in self.solved if curve.label == label), None)


def cases_of(saved: Saved) -> list[Case]:
    frame, cases = saved.frame, []
    for statement in saved.study["problems"]:
        own = frame[(frame["problem"] == statement["name"]) & (frame["case"] == statement["case"])]
        truth = next((saved.arrays(name).get("truth") for name in own["field"] if name), None)
        scale = 1.0 if truth is None else float(np.nan_to_num(np.abs(truth)).max())
        norms, curves = (own["h1"] / own["h1_relative"]).dropna(), []
        for series in saved.study["series"]:
            rows = own[own["label"] == series["label"]]
            is_own = series["problem"] == statement["name"] and series["case"] == statement["case"]
            if is_own and len(rows):
                curve = Curve(
                    label=series["label"],
                    solver=rows["solver"].iloc[0],
                    is_network=series["is_network"],
                    size_label=series["size_label"],
                    h1_order=series["h1_order"],
                    rows=rows,
                    points=_pooled(rows, statement["kernel_dimension"] > 0),
                    kind=series.get("kind", _kind_of_old(series)),
                    dof_order=series.get("dof_order", _dof_order_of_old(series, statement["dim"])),
                    floor=_ROUNDING * scale,
                    h1_norm=float(norms.median()) if len(norms) else np.inf,
                )
                curves.append(curve)
        if curves:
            cases.append(Case(statement, curves))
    return cases


def _kind_of_old(series: dict[str, Any]) -> str:
    """For a folder from a release that did not record it."""
    return "high-order" if not series["is_network"] and (series["h1_order"] or 0) > 2 else ""


def _dof_order_of_old(series: dict[str, Any], dim: int) -> float | None:
    order = series["h1_order"]
    return order if order is None or series["is_network"] else order / dim


def _pooled(rows: pd.DataFrame, has_kernel: bool) -> pd.DataFrame:
    rows = rows[rows["status"].isin(SOLVED_STATUSES)]
    values = rows[["dof", "seconds", "l2_relative", "h1_relative"]].astype(float)
    for norm in NORMS:
        values[f"raw_{norm}"] = rows[norm]
        values[norm] = rows[f"{norm}_mod_kernel"].fillna(rows[norm]) if has_kernel else rows[norm]
    sizes = rows["size"].astype(int)
    groups = values.groupby(sizes)
    parts = [groups.median(), groups.min().add_suffix("_min"), groups.max().add_suffix("_max")]
    points = pd.concat(parts, axis=1).assign(runs=groups.size())
    for norm in NORMS:
        points[f"{norm}_unresolved"] = (
            rows["unresolved"].str.contains(norm).groupby(sizes).any().astype(bool)
        )
    return points
