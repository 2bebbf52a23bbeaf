"""Errors, and the cost of a given accuracy, against each swept parameter."""

from collections.abc import Iterator
from functools import partial

from ..analysis.curves import NORMS, Case, Curve, Point
from ..analysis.duels import Cost, cost_to
from ..document import (
    Block,
    Cell,
    Column,
    Columns,
    Figure,
    Table,
    count,
    listed,
    qualified,
    rounded,
    seconds,
)
from ..figures.styles import Styles
from ..figures.sweep_plots import Costs, Errors, Sweep, draw_costs, draw_errors
from ..headings import heading, scientific, value_text
from .case_tables import error_cell
from .verdicts import mark_of, solver_cell

_TOLERANCES = (1e-1, 1e-2, 1e-3)
_NOT_REACHED = Cell("not reached")
_MOST_ROWS_SHOWN = 24


def sweep_blocks(cases: list[Case], styles: Styles) -> Iterator[Block]:
    groups: dict[tuple[str, str, str], list[Case]] = {}
    for case in cases:
        swept = case.statement["swept"]
        for parameter in swept:
            fixed = ",".join(f"{name}={swept[name]}" for name in swept if name != parameter)
            groups.setdefault((case.statement["name"], fixed, parameter), []).append(case)
    for (problem, fixed, parameter), members in groups.items():
        sweep = _sweep(heading(problem, fixed), parameter, members)
        name = f"{problem} ({fixed})" if fixed else problem
        if _curves(sweep):
            yield from _error_blocks(f"{name}-sweep-{parameter}", sweep, styles)
            yield from _cost_blocks(f"{name}-sweep-{parameter}-cost", sweep, styles)


def _sweep(title: str, parameter: str, cases: list[Case]) -> Sweep:
    values = [case.statement["parameters"].get(parameter) for case in cases]
    # Complex values, and those that depend on the position, stand in the order given.
    is_real = all(isinstance(value, int | float) for value in values)
    places = dict(zip(cases, values if is_real else range(len(cases)), strict=True))
    return Sweep(title, parameter, dict(sorted(places.items(), key=lambda item: item[1])), is_real)


def _curves(sweep: Sweep) -> dict[str, dict[Case, Curve]]:
    curves: dict[str, dict[Case, Curve]] = {}
    for case in sweep.places:
        for curve in case.solved:
            curves.setdefault(curve.name, {})[case] = curve
    return curves


def _value_cell(sweep: Sweep, case: Case) -> Cell:
    typed = case.statement["swept"][sweep.parameter]
    return Cell(value_text(typed), sweep.places[case] if sweep.is_real else None, typed=typed)


def _method_cell(case: Case, name: str) -> Cell:
    return solver_cell(next(curve for curve in case.solved if curve.name == name))


def _drawn_text(sweep: Sweep) -> str:
    return "".join([sweep.title, *(case.heading for case in sweep.places), *_curves(sweep)])


def _line(curves: dict[Case, Curve]) -> dict[Case, Point]:
    """A solver keeps one size along a line if it can; a case where that size failed is left out."""
    tried = [{row["size"] for row in curve.rows} for curve in curves.values()]
    solved = {size for curve in curves.values() for size in curve.at}
    if not (shared := solved.intersection(*tried)):
        return {case: curve.at[max(curve.at)] for case, curve in curves.items()}
    size = max(shared)
    return {case: curve.at[size] for case, curve in curves.items() if size in curve.at}


def _error_blocks(name: str, sweep: Sweep, styles: Styles) -> Iterator[Block]:
    errors: Errors = {label: _line(curves) for label, curves in _curves(sweep).items()}
    caption = (
        f"The errors on {sweep.title} as {value_text(sweep.parameter)} varies. Each method is shown"
        " at the largest size that it ran for every value, so their dof may differ."
    )
    if growing := [
        label for label, line in errors.items() if len({p["size"] for p in line.values()}) > 1
    ]:
        caption += f" There is no such size for {listed(growing)}, so each point is at its largest."
    if any(case.has_kernel for case in sweep.places):
        caption += " Where there are many solutions, errors are measured to the nearest."
    yield Figure(name, caption, partial(draw_errors, sweep, errors, styles), _drawn_text(sweep))
    rows = [
        [
            _method_cell(case, label),
            _value_cell(sweep, case),
            count(point["dof"]),
            *(error_cell(point, norm) for norm in NORMS),
            seconds(point["seconds"]),
        ]
        for label, points in errors.items()
        for case, point in points.items()
    ]
    columns: Columns = [
        Column("solver", "method"),
        sweep.parameter,
        "dof",
        "L² error",
        "H¹ error",
        "seconds",
    ]
    yield Table(name, caption, columns, rows)


def _cost_blocks(name: str, sweep: Sweep, styles: Styles) -> Iterator[Block]:
    costs: Costs = {}
    for label, curves in _curves(sweep).items():
        for case, curve in curves.items():
            if curve.is_relative:  # an early folder has no relative errors
                own = [cost_to(curve, tolerance) for tolerance in _TOLERANCES]
                costs.setdefault(label, {})[case] = own
    subject = (
        f"The dof and the seconds that each method needs to bring its error down to 10%, 1% and"
        f" 0.1%, on {sweep.title} as {value_text(sweep.parameter)} varies."
    )
    if any(any(own) for cases in costs.values() for own in cases.values()):
        yield Figure(
            name,
            f"{subject} A point is missing where the error was not reached. A ringed one is an"
            " upper bound: the smallest size that was run is already more accurate. Bars show how"
            " uncertain the times are.",
            partial(draw_costs, sweep, _TOLERANCES, costs, styles),
            _drawn_text(sweep),
            edition=2,
        )
    columns: Columns = [Column("solver", "method"), sweep.parameter]
    for tolerance in _TOLERANCES:
        columns += [
            f"{measure} to {scientific(tolerance * 100)}%" for measure in ("dof", "seconds")
        ]
    rows = [
        [
            _method_cell(case, label),
            _value_cell(sweep, case),
            *(cell for c in own for cell in _cost_cells(c)),
        ]
        for label, cases in costs.items()
        for case, own in cases.items()
    ]
    note = (
        "“About” is interpolated between two computed sizes. “At most” is the smallest size that"
        " was run, which is already more accurate. “Not reached” holds for the sizes that were run."
    )
    is_long = len(rows) > _MOST_ROWS_SHOWN
    yield Table(name, subject, columns, rows, note, is_detail=is_long, edition=2)


def _cost_cells(cost: Cost | None) -> list[Cell]:
    if cost is None:
        return [_NOT_REACHED, _NOT_REACHED]
    mark = mark_of(cost.is_interpolated, "≤" if cost.is_bound else "")
    dof = f"{cost.dof:,.0f}"
    if cost.is_interpolated:
        dof = rounded(max(cost.dof, 1), 2 if cost.dof >= 10 else 1)
    return [qualified(dof, cost.dof, mark), seconds(cost.seconds, mark)]
