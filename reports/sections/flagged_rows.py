"""The rows that failed, carry a warning or were skipped, with their reasons."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ..analysis.curves import Case
from ..document import Cell, Table

STATUS_TONES = {"ok": "", "warning": "note", "skipped": "note", "failed": "bad"}  # best first
_MOST_ALIKE = 4


class Flag(NamedTuple):
    problem: str
    solver: str
    sizes: list[int]
    status: str
    reason: str

    @property
    def sizes_text(self) -> str:
        return ", ".join(map(str, self.sizes))


def flags_of(cases: list[Case]) -> list[Flag]:
    """Many rows skipped for one reason become one flag; each problem's table still lists them."""
    flags = [flag for case in cases for flag in _own_flags(case)]
    skipped = Counter(flag.reason for flag in flags if flag.status == "skipped")
    for reason, total in skipped.items():
        if total > _MOST_ALIKE:
            alike = [flag for flag in flags if flag.reason == reason]
            merged = alike[0]._replace(
                problem=f"{len({flag.problem for flag in alike})} problems",
                solver=", ".join(dict.fromkeys(flag.solver for flag in alike)),
                sizes=sorted({size for flag in alike for size in flag.sizes}),
            )
            flags = [flag for flag in flags if flag.reason != reason] + [merged]
    return flags


def _own_flags(case: Case) -> Iterator[Flag]:
    for curve in case.curves:
        messages = curve.rows["message"]
        for warning in case.statement["warnings"]:  # these stand with the problem's statement
            messages = messages.str.replace(warning, "", regex=False).str.strip("; ")
        rows = curve.rows.assign(message=messages)
        rows = rows[(rows["message"] != "") | (rows["status"] == "failed")]
        for (status, reason), alike in rows.groupby(["status", "message"], sort=False):
            yield Flag(case.title, curve.label, sorted(set(alike["size"])), status, reason)


def flagged_table(cases: list[Case]) -> Table:
    rows = [
        [
            Cell(flag.problem),
            Cell(flag.solver),
            Cell(flag.sizes_text),
            Cell(flag.status, tone=STATUS_TONES[flag.status]),
            Cell(flag.reason),
        ]
        for flag in flags_of(cases)
    ]
    columns = ["problem", "solver", "sizes", "status", "reason"]
    return Table(
        "flagged-rows", "Rows that failed, carry a warning or were skipped.", columns, rows
    )
