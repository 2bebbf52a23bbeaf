"""The tables for one case: its results, fitted orders, matched dof and duels."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..analysis.curves import NORMS, Case, Curve
from ..analysis.duels import Duel, at_equal_dof, at_equal_size, pairings, resolves, to_equal_error
from ..analysis.stalls import stalls
from ..document import MISSING, Cell, Table, count, number, rounded, seconds
from .flagged_rows import STATUS_TONES

_MARKS = {
    "≈": (
        "≈ marks a figure that rests on log-log interpolation between two computed sizes; nothing"
        " is extrapolated."
    ),
    "≥": "≥ marks a lower bound: the winner got there with a smaller size than is compared.",
    "undecided": "Undecided: the resolved results share no range; run more sizes.",
    "neither": "Neither resolves the problem: both H¹ errors are above half the solution's norm.",
}
UNRESOLVED = (
    "† This error is not known to 1% (see the flagged rows), so it is left out of orders and"
    " comparisons."
)


def error_cell(point: pd.Series, norm: str, raw: bool = False) -> Cell:
    mark = "†" if point[f"{norm}_unresolved"] else ""
    return number(point[f"raw_{norm}" if raw else norm], mark=mark)


def _unresolved_note(case: Case) -> str:
    return UNRESOLVED if any(curve.rows["unresolved"].any() for curve in case.curves) else ""


def results_table(case: Case) -> Table:
    has_runs = any((curve.points["runs"] > 1).any() for curve in case.curves)
    columns = ["solver", "size", "dof", "L² error", "order", "H¹ error", "order"]
    has_relative = any(curve.points["h1_relative"].notna().any() for curve in case.solved)
    if has_relative:
        columns += ["relative L²", "relative H¹"]
    if case.has_kernel:
        columns += ["L² mod kernel", "H¹ mod kernel"]
    columns.append("seconds")
    if has_runs:
        columns += ["runs", "H¹ range", "seconds range"]
    rows = []
    for curve in case.curves:
        raw = curve.points[["raw_l2", "raw_h1"]]
        steps = np.log(curve.points.index.to_series()).diff()
        orders = -np.log(raw.where(raw > curve.floor)).diff().div(steps, axis=0)
        for size, statuses in curve.rows.groupby("size")["status"]:
            cells = [Cell(curve.label), count(size)]
            if size in curve.points.index:
                point = curve.points.loc[size]
                cells.append(count(point["dof"]))
                for norm in NORMS:
                    cells += [
                        error_cell(point, norm, raw=True),
                        number(orders.at[size, f"raw_{norm}"], ".2f"),
                    ]
                if has_relative:
                    cells += [number(point[f"{norm}_relative"], ".1e") for norm in NORMS]
                if case.has_kernel:
                    cells += [error_cell(point, norm) for norm in NORMS]
                cells.append(seconds(point["seconds"]))
                if has_runs:
                    cells += _spread(point)
            while len(cells) < len(columns):
                cells.append(MISSING)
            worst = max(statuses, key=list(STATUS_TONES).index)
            rows.append([*cells, Cell(worst, tone=STATUS_TONES[worst])])
    note = " ".join([*stall_remarks(case), _unresolved_note(case)])
    if has_runs:
        note = f"Medians over seeds and repeats, with their least and greatest. {note}"
    caption = f"All results for {case.title}."
    return Table(f"{case.title}-results", caption, [*columns, "status"], rows, note)


def stall_remarks(case: Case) -> Iterator[str]:
    for curve in case.solved:
        for stall in stalls(curve):
            (first, last), (before, after) = stall.sizes, stall.errors
            yield (
                f"The H¹ error of {curve.label} {'rises' if stall.is_rise else 'stalls'} from"
                f" {curve.size_label} = {first} to {last}: {before:.2e}, then {after:.2e}."
            )


def _spread(point: pd.Series) -> list[Cell]:
    return [
        count(point["runs"]),
        Cell(f"{point['h1_min']:.2e} to {point['h1_max']:.2e}"),
        Cell(f"{rounded(point['seconds_min'])} to {rounded(point['seconds_max'])}"),
    ]


def orders_table(case: Case) -> Table:
    rows = []
    for curve in case.solved:
        if fit := curve.order_fit("h1"):
            l2_fit = curve.order_fit("l2")
            orders = [
                number(order, ".2f") for order in (l2_fit and l2_fit[0], fit[0], curve.h1_order)
            ]
            rows.append(
                [Cell(curve.label), Cell(f"{curve.size_label} = {fit[1]} to {fit[2]}"), *orders]
            )
    return Table(
        f"{case.title}-orders",
        f"Fitted orders for {case.title}, against each solver's size.",
        ["solver", "fitted over", "L² order", "H¹ order", "H¹ order in theory"],
        rows,
        "Theory, for a smooth solution: 1/2 + (2k − 1)/(2d) in n for the OGA with power k, and p"
        " in 1/h for elements of degree p, or p/d in the dof if they adapt.",
    )


def matched_table(case: Case) -> Table:
    rows = []
    for lead, rivals in pairings(case)[:1]:
        for size, point in lead.points.iterrows():
            own = [count(size), count(point["dof"]), *(error_cell(point, norm) for norm in NORMS)]
            for rival in rivals:
                nearest = rival.points.loc[(rival.points["dof"] - point["dof"]).abs().idxmin()]
                if not point["dof"] / 2 <= nearest["dof"] <= 2 * point["dof"]:
                    continue
                least = min(point["h1"], nearest["h1"])
                is_known = not (point["h1_unresolved"] or nearest["h1_unresolved"])
                is_sound = is_known and least > lead.floor and resolves(lead, least)
                ratio = nearest["h1"] / point["h1"] if is_sound else None
                theirs = [
                    count(nearest.name),
                    count(nearest["dof"]),
                    *(error_cell(nearest, norm) for norm in NORMS),
                ]
                rows.append(
                    [
                        *own,
                        Cell(rival.label),
                        *theirs,
                        Cell(rounded(ratio), ratio) if ratio else MISSING,
                    ]
                )
    label = pairings(case)[0][0].label if rows else ""
    return Table(
        f"{case.title}-matched-dof",
        f"Matched dof for {case.title}: each size of {label} beside each rival's nearest, with"
        " both true counts.",
        [
            "size",
            "dof",
            "L² error",
            "H¹ error",
            "rival",
            "its size",
            "its dof",
            "its L² error",
            "its H¹ error",
            "H¹ ratio",
        ],
        rows,
        f"A ratio above 1 favours {label}. Rivals with no size within a factor of 2 in dof are"
        " left out, and so is the ratio where both errors are above half the solution's norm."
        f" {_unresolved_note(case)}",
    )


def legend(rows: list[list[Cell]]) -> str:
    """What the marks in these rows of duels mean."""
    texts = [cell.text for row in rows for cell in row]
    return " ".join(
        meaning for mark, meaning in _MARKS.items() if any(text.startswith(mark) for text in texts)
    )


def factor_cell(duel: Duel | None) -> Cell:
    if duel is None or duel.is_void:
        return MISSING
    if duel.factor is None:
        return Cell("exact")
    mark = ""
    if duel.is_bound:
        mark = "≥"
    elif duel.is_interpolated:
        mark = "≈"
    return Cell(f"{mark}{rounded(duel.factor)}×", duel.factor)


def winner_cell(duel: Duel | None) -> Cell:
    if duel is None:
        return Cell("undecided")
    if duel.is_void:
        return Cell("neither")
    return Cell(duel.winner.label if duel.winner else "tie")


def race_cell(race: Duel | None) -> Cell:
    """The error to which the race ran."""
    return MISSING if race is None or race.is_void else number(race.at[0], ".1e")


def dof_cell(duel: Duel | None) -> Cell:
    if duel is None:
        return MISSING
    return Cell(" / ".join(f"{dof:,.0f}" for dof in dict.fromkeys(duel.at)), duel.at[0])


def _duel_rows(lead: Curve, rivals: list[Curve]) -> Iterator[list[Cell]]:
    for rival in rivals:
        l2, h1 = (at_equal_dof(lead, rival, norm) for norm in NORMS)
        race = to_equal_error(lead, rival, "h1")
        yield [
            Cell(f"{lead.label} / {rival.label}"),
            dof_cell(h1 or l2),
            *(cell(duel) for duel in (l2, h1) for cell in (winner_cell, factor_cell)),
            race_cell(race),
            winner_cell(race),
            factor_cell(race),
        ]


def search_table(case: Case) -> Table:
    rows = []
    for network in (curve for curve in case.solved if curve.is_network):
        for fixed in (curve for curve in case.solved if curve.kind == "fixed"):
            row = [Cell(f"{network.label} / {fixed.label}")]
            for duel in (at_equal_size(network, fixed), at_equal_dof(network, fixed, "h1")):
                row += [dof_cell(duel), winner_cell(duel), factor_cell(duel)]
            rows.append(row)
    return Table(
        f"{case.title}-search",
        f"What the greedy search is worth on {case.title}: against fixed neurons, at equal neurons"
        " and at equal dof.",
        ["pair", "neurons", "smaller H¹ error", "by", "dof", "smaller H¹ error", "by"],
        rows,
        f"A fixed neuron counts as one dof. {legend(rows)}".strip(),
    )


def duels_table(case: Case) -> Table:
    rows = [row for lead, rivals in pairings(case) for row in _duel_rows(lead, rivals)]
    return Table(
        f"{case.title}-winners",
        f"Winners for {case.title}: at the largest dof, and in time to the smallest H¹ error, that"
        " both solvers reach.",
        [
            "pair",
            "dof",
            "smaller L² error",
            "by",
            "smaller H¹ error",
            "by",
            "H¹ error",
            "quicker to it",
            "by",
        ],
        rows,
        legend(rows),
    )
