"""The paper's tables: each computed cell beside the printed one, with a ratio and a verdict."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from ..analysis.curves import NORMS
from ..document import Block, Cell, Column, Columns, Paragraph, Table, count, number
from ..folder_reader import Saved
from ..headings import heading, settings_text

_KINDS = {
    "agrees": "agree",
    "explained": "differ for a stated reason",
    "differs": "differ",
    "skipped": "skipped",
    "failed": "failed",
}


class Verdict(NamedTuple):
    kind: str  # agrees, explained, differs, skipped or failed
    ratio: float | None = None
    reason: str = ""


class Reproduction:
    def __init__(self, saved: Saved, has_headings: bool = True) -> None:
        self._has_headings = has_headings
        self.printed, self.reasons = saved.study["paper"]["rows"], saved.study["paper"]["reasons"]
        self.tables = {
            name: list(rows) for name, rows in groupby(self.printed, lambda row: row["table"])
        }
        self._rows = {
            (row["table"] or row["topic"], row["case"], row["solver"], row["size"]): row
            for row in saved.frame.to_dict("records")
        }

    def computed(self, printed: dict[str, Any], topic: str = "") -> dict[str, Any]:
        key = (topic or printed["table"], printed["case"], printed["solver"], printed["size"])
        return self._rows.get(key, {"status": "skipped"})

    def verdict(self, printed: dict[str, Any], norm: str) -> Verdict:
        row = self.computed(printed)
        if row["status"] in ("skipped", "failed"):
            return Verdict(row["status"])
        ratio = row[norm] / printed[norm]
        for least, greatest, reason in printed["bands"][norm]:
            if least <= ratio <= greatest:
                return Verdict("explained" if reason else "agrees", ratio, reason)
        return Verdict("differs", ratio)

    def blocks(self) -> Iterator[Block]:
        yield Paragraph(
            "Each table has the paper's number, and each of our errors stands beside the printed"
            " one. The L² error measures the values, and the H¹ error the gradient too. The ratio"
            " is ours divided by the printed one, and the order is the rate at which ours falls"
            " with the number n of neurons, or with the mesh width h. A finite element error agrees"
            " if it is within 1% (5% on a table's coarsest mesh, and 15% in the last P2 row of"
            " Table 4.14). A network's error agrees if it is within a factor of 1.5 (2 below 64"
            " neurons), because the paper does not say which biases b its search tries."
        )
        yield from (self._table(name, rows) for name, rows in self.tables.items())

    def agreement_table(self) -> Table:
        """One line for each of the paper's tables."""
        counts = {
            name: Counter(self.verdict(row, norm).kind for row in rows for norm in NORMS)
            for name, rows in self.tables.items()
        }
        kinds = [kind for kind in _KINDS if any(own[kind] for own in counts.values())]
        rows = [
            [Cell(name), Cell(self._subject(own)), *(count(counts[name][kind]) for kind in kinds)]
            for name, own in self.tables.items()
        ]
        caption = "How many of the errors in each of the paper's tables are reproduced."
        columns: Columns = ["table", "subject", *(_KINDS[kind] for kind in kinds)]
        return Table("paper-agreement", caption, columns, rows, edition=2)

    def _subject(self, printed: list[dict[str, Any]]) -> str:
        first = printed[0]
        method = "the OGA" if first["solver"] == "oga" else "finite elements"
        name, case = first["problem"], first["case"]
        if any(row["case"] != case for row in printed):
            case = ""
        if self._has_headings:
            return f"{method} on {heading(name, case)}"
        return f"{method} on {name} ({case})" if case else f"{method} on {name}"

    def _key_cell(self, row: dict[str, Any], key: str) -> Cell:
        if key == "case" and self._has_headings:
            return Cell(settings_text(row[key]), typed=row[key])
        return Cell(row[key])

    def _table(self, name: str, printed: list[dict[str, Any]]) -> Table:
        first = printed[0]
        is_network = first["solver"] == "oga"
        varying = [key for key in ("case", "solver") if len({row[key] for row in printed}) > 1]
        has_cubic = is_network and first["problem"] == "example5"
        columns: Columns = [*varying, "n" if is_network else "1/h", "dof"]
        for symbol in NORMS.values():
            # Readers see the order last, so that it does not part the two errors.
            columns += [f"{symbol} error", Column("order", None), "printed", "ratio", "verdict"]
            columns.append(Column(None, "order"))
        used: dict[str, str] = {}
        rows = []
        for row in printed:
            computed = self.computed(row)
            cells = [
                *(self._key_cell(row, key) for key in varying),
                count(row["size"]),
                count(computed.get("dof")),
            ]
            for norm in NORMS:
                verdict = self.verdict(row, norm)
                order = number(computed.get(f"{norm}_order"), ".2f")
                cells += [number(computed.get(norm)), order, number(row[norm])]
                cells += [
                    number(verdict.ratio, ".3f" if (verdict.ratio or 0) < 10 else ".1f"),
                    self._verdict_cell(verdict, used),
                    order,
                ]
            if has_cubic:
                cells.append(number(self.computed(row, "power").get("l2")))
            rows.append(cells)
        notes = [f"({letter}) {self.reasons[reason]}" for reason, letter in used.items()]
        if any(cell.text == "differs" for row in rows for cell in row):
            notes.append("“Differs” with no letter is a difference that no known reason explains.")
        if has_cubic:
            columns.append("L² error, ReLU³")
            notes.append(
                "The paper's text says ReLU³, but its L² errors match ReLU², so ReLU² is compared."
                " The last column shows what ReLU³ gives."
            )
        return Table(
            f"paper-{name}",
            f"The paper's Table {name}: {self._subject(printed)}.",
            columns,
            rows,
            " ".join(notes),
            is_detail=False,
            is_numbered=False,
            key_columns=len(varying) + 1,
        )

    def _verdict_cell(self, verdict: Verdict, used: dict[str, str]) -> Cell:
        if verdict.kind != "explained":
            return Cell(
                verdict.kind, tone={"agrees": "good", "skipped": ""}.get(verdict.kind, "bad")
            )
        letter = used.setdefault(verdict.reason, "abcdefgh"[len(used)])
        return Cell(f"differs ({letter})", tone="note")
