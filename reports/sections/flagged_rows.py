"""The rows that failed, carry a warning or were skipped, with their reasons."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ..analysis.curves import Case, Curve
from ..document import Cell, Column, Columns, Table, counted
from .verdicts import case_cell, joined, solver_cell

STATUS_TONES = {"ok": "", "warning": "note", "skipped": "note", "failed": "bad"}  # best first
_MOST_ALIKE = 4


class Flag(NamedTuple):
    problem: Cell
    solver: Cell
    sizes: list[int]
    status: str
    reason: str

    @property
    def sizes_text(self) -> str:
        return ", ".join(map(str, self.sizes))


def flags_of(cases: list[Case]) -> list[Flag]:
    """Many rows skipped for one reason become one flag; each problem's table still lists them."""
    flags = [flag for case in cases for curve in case.curves for flag in own_flags(case, curve)]
    skipped = Counter(flag.reason for flag in flags if flag.status == "skipped")
    for reason, total in skipped.items():
        if total > _MOST_ALIKE:
            alike = [flag for flag in flags if flag.reason == reason]
            merged = alike[0]._replace(
                problem=Cell(counted(len({flag.problem for flag in alike}), "problem")),
                solver=joined([flag.solver for flag in alike]),
                sizes=sorted({size for flag in alike for size in flag.sizes}),
            )
            flags = [flag for flag in flags if flag.reason != reason] + [merged]
    return flags


def own_flags(case: Case, curve: Curve) -> Iterator[Flag]:
    """A flag whose status is ok is a note: the solver says something, and nothing is wrong."""
    sizes: dict[tuple[str, str], set[int]] = {}
    for row in curve.rows:
        message = row["message"]
        for warning in case.statement["warnings"]:  # these stand with the problem's statement
            message = message.replace(warning, "").replace("; ;", ";").strip("; ")
        if message or row["status"] == "failed":
            sizes.setdefault((row["status"], message), set()).add(row["size"])
    for (status, reason), own in sizes.items():
        yield Flag(case_cell(case), solver_cell(curve), sorted(own), status, reason)


def flagged_table(cases: list[Case]) -> Table:
    rows = [
        [
            flag.problem,
            flag.solver,
            Cell(flag.sizes_text),
            Cell(flag.status, tone=STATUS_TONES[flag.status]),
            Cell(flag.reason),
        ]
        for flag in flags_of(cases)
        if flag.status != "ok"
    ]
    columns: Columns = ["problem", Column("solver", "method"), "sizes", "status", "reason"]
    return Table(
        "flagged-rows",
        "Warnings and failures: the solves that failed, carry a warning or were skipped.",
        columns,
        rows,
    )
