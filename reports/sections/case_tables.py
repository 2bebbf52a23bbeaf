"""The tables for one case: its results, fitted orders, matched dof and duels."""

import math
from collections.abc import Iterator

from ..analysis.curves import NORMS, Case, Curve, Point
from ..analysis.duels import at_equal_dof, at_equal_size, pairings, resolves, to_equal_error
from ..analysis.stalls import stalls
from ..document import MISSING, Cell, Table, count, number, rounded, seconds
from .flagged_rows import STATUS_TONES
from .verdicts import dof_cell, factor_cell, legend, race_cell, winner_cell

UNRESOLVED = (
    "† This error is not known to 1% (see the flagged rows), so it is left out of orders and"
    " comparisons."
)


def error_cell(point: Point, norm: str, raw: bool = False) -> Cell:
    mark = "†" if point[f"{norm}_unresolved"] else ""
    return number(point[f"raw_{norm}" if raw else norm], mark=mark)


def has_unresolved(case: Case) -> bool:
    return any(row["unresolved"] for curve in case.curves for row in curve.rows)


def _unresolved_note(case: Case) -> str:
    return UNRESOLVED if has_unresolved(case) else ""


def results_table(case: Case) -> Table:
    points = [point for curve in case.curves for point in curve.at.values()]
    has_runs = any(point["runs"] > 1 for point in points)
    has_relative = any(point["h1_relative"] >= 0 for point in points)
    has_timings = any(row["seconds_spread"] >= 0 for curve in case.curves for row in curve.rows)
    columns = ["solver", "size", "dof", "L² error", "order", "H¹ error", "order"]
    if has_relative:
        columns += ["relative L²", "relative H¹"]
    if case.has_kernel:
        columns += ["L² mod kernel", "H¹ mod kernel"]
    columns.append("seconds")
    if has_timings:
        columns.append("spread")
    if has_runs:
        columns += ["runs", "H¹ range", "seconds range"]
    rows = []
    for curve in case.curves:
        previous = None
        for size in sorted({row["size"] for row in curve.rows}):
            cells = [Cell(curve.label), count(size)]
            if point := curve.at.get(size):
                cells.append(count(point["dof"]))
                for norm in NORMS:
                    order = _order(previous, point, norm, curve.floor)
                    cells += [error_cell(point, norm, raw=True), number(order, ".2f")]
                if has_relative:
                    cells += [number(point[f"{norm}_relative"], ".1e") for norm in NORMS]
                if case.has_kernel:
                    cells += [error_cell(point, norm) for norm in NORMS]
                cells.append(seconds(point["seconds"]))
                if has_timings:
                    cells.append(number(point["seconds_spread"], ".0%"))
                if has_runs:
                    cells += _spread(point)
                previous = point
            while len(cells) < len(columns):
                cells.append(MISSING)
            statuses = [row["status"] for row in curve.rows if row["size"] == size]
            worst = max(statuses, key=list(STATUS_TONES).index)
            rows.append([*cells, Cell(worst, tone=STATUS_TONES[worst])])
    notes = [*stall_remarks(case), _unresolved_note(case)]
    if has_timings:
        notes.insert(0, "The spread of the timings is (greatest − least) / median.")
    if has_runs:
        notes.insert(0, "Medians over seeds and repeats, with their least and greatest.")
    caption = f"All results for {case.heading}."
    return Table(f"{case.title}-results", caption, [*columns, "status"], rows, " ".join(notes))


def _order(before: Point | None, after: Point, norm: str, floor: float) -> float | None:
    """None where an error is rounding or unknown, or the solver stayed at the same solution."""
    if before is None or not before["size"] or before["dof"] == after["dof"]:
        return None
    errors = before[f"raw_{norm}"], after[f"raw_{norm}"]
    if min(errors) <= floor or before[f"{norm}_unresolved"] or after[f"{norm}_unresolved"]:
        return None
    return math.log(errors[0] / errors[1]) / math.log(after["size"] / before["size"])


def stall_remarks(case: Case) -> Iterator[str]:
    for curve in case.solved:
        for stall in stalls(curve):
            (first, last), (before, after) = stall.sizes, stall.errors
            yield (
                f"The H¹ error of {curve.label} {'rises' if stall.is_rise else 'stalls'} from"
                f" {curve.size_label} = {first} to {last}: {before:.2e}, then {after:.2e}."
            )


def _spread(point: Point) -> list[Cell]:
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
        f"Fitted orders for {case.heading}, against each solver's size.",
        ["solver", "fitted over", "L² order", "H¹ order", "H¹ order in theory"],
        rows,
        "Theory, for a smooth solution: 1/2 + (2k − 1)/(2d) in n for the OGA with power k, and p"
        " in 1/h for elements of degree p, or p/d in the dof if they adapt.",
    )


def matched_table(case: Case) -> Table:
    def cells(point: Point) -> list[Cell]:
        return [count(point["size"]), count(point["dof"]), *(error_cell(point, n) for n in NORMS)]

    own = ["size", "dof", "L² error", "H¹ error"]
    rows = []
    for lead, rivals in pairings(case)[:1]:
        for point in lead.at.values():
            for rival in rivals:
                nearest = rival.nearest(point["dof"])
                if not point["dof"] / 2 <= nearest["dof"] <= 2 * point["dof"]:
                    continue
                least = min(point["h1"], nearest["h1"])
                is_known = not (point["h1_unresolved"] or nearest["h1_unresolved"])
                is_sound = is_known and least > lead.floor and resolves(lead, least)
                ratio = nearest["h1"] / point["h1"] if is_sound else None
                ratio_cell = Cell(rounded(ratio), ratio) if ratio else MISSING
                rows.append([*cells(point), Cell(rival.label), *cells(nearest), ratio_cell])
    label = pairings(case)[0][0].label if rows else ""
    return Table(
        f"{case.title}-matched-dof",
        f"Matched dof for {case.heading}: each size of {label} beside each rival's nearest, with"
        " both true counts.",
        [*own, "rival", *(f"its {name}" for name in own), "H¹ ratio"],
        rows,
        f"A ratio above 1 favours {label}. Rivals with no size within a factor of 2 in dof are"
        " left out, and so is the ratio where both errors are above half the solution's norm."
        f" {_unresolved_note(case)}",
    )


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
        f"What the greedy search is worth on {case.heading}: against fixed neurons, at equal"
        " neurons and at equal dof.",
        ["pair", "neurons", "smaller H¹ error", "by", "dof", "smaller H¹ error", "by"],
        rows,
        f"A fixed neuron counts as one dof. {legend(rows)}".strip(),
        is_detail=False,
        is_extra=True,
    )


def duels_table(case: Case) -> Table:
    rows = [row for lead, rivals in pairings(case) for row in _duel_rows(lead, rivals)]
    columns = ["pair", "dof", "smaller L² error", "by", "smaller H¹ error", "by"]
    columns += ["H¹ error", "quicker to it", "by"]
    return Table(
        f"{case.title}-winners",
        f"Winners for {case.heading}: at the largest dof, and in time to the smallest H¹ error,"
        " that both solvers reach.",
        columns,
        rows,
        legend(rows),
    )
