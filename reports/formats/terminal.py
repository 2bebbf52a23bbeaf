"""What `run` and `reproduce` print. A terminal gets lines that fit it; a pipe gets whole tables."""

import itertools
import shutil
import sys
import textwrap
from collections.abc import Iterator

from ..analysis.curves import Case, cases_of
from ..document import Block, Paragraph, Table, counted
from ..folder_reader import Saved
from ..outline import answers
from ..paper.first_page import verdicts_table
from ..paper.reproduction import Reproduction
from ..sections.case_tables import matched_table, results_table, search_table
from ..sections.flagged_rows import Flag, flags_of
from ..sections.remarks import convection_remarks
from ..summary.methods import MOST_DESCRIBED
from ..summary.ranks import ranking_table
from ..summary.winners import summary_table

_MOST_WARNINGS = 5
_WIDEST_TEXT = 100  # longer lines are hard to read
_NARROWEST_TEXT_COLUMN = 18
_GAP = "  "


def terminal_text(saved: Saved, has_every_table: bool = True) -> str:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    cases = cases_of(saved, has_headings=False)
    blocks = _every_block(saved, cases) if has_every_table else brief_blocks(saved, cases)
    return "\n" + "\n\n".join(filter(None, (_text(block, width) for block in blocks))) + "\n"


def brief_blocks(saved: Saved, cases: list[Case]) -> Iterator[Block]:
    """The summary, every failure, and the first few warnings."""
    flags = flags_of(cases)
    warnings = [flag for flag in flags if flag.status == "warning"]
    yield from _summary(
        saved, cases, has_table=len(cases) > MOST_DESCRIBED and not saved.study["paper"]
    )
    yield from (_flag_line(flag) for flag in flags if flag.status == "failed")
    if not saved.study["paper"]:
        yield from (_flag_line(flag) for flag in flags if flag.status == "skipped")
    yield from map(_flag_line, warnings[:_MOST_WARNINGS])
    if more := len(warnings[_MOST_WARNINGS:]):
        yield Paragraph(f"The report and results.csv have {counted(more, 'more warning')}.")


def _summary(saved: Saved, cases: list[Case], has_table: bool) -> Iterator[Block]:
    """Tables come first, so that the answer is what stays on the screen."""
    is_paper, blocks = bool(saved.study["paper"]), list(answers(saved, cases))
    tables = [summary_table(cases, is_paper)] if has_table else []
    if is_paper and has_table:
        tables.append(verdicts_table(cases))
    if not is_paper and len(cases) <= MOST_DESCRIBED:
        tables += [ranking_table(case, is_detail=False) for case in cases]
    tables += [block for block in blocks if isinstance(block, Table) and not block.is_detail]
    yield from (table for table in tables if table.rows)
    yield from (block for block in blocks if isinstance(block, Paragraph))


def _every_block(saved: Saved, cases: list[Case]) -> Iterator[Block]:
    if saved.study["paper"]:
        yield from Reproduction(saved, has_headings=False).blocks()
    else:
        for case in cases:
            yield results_table(case)
            yield from convection_remarks(case)
            yield matched_table(case)
            yield search_table(case)
    yield from _summary(saved, cases, has_table=True)
    for flag in flags_of(cases):
        if not (saved.study["paper"] and flag.status == "skipped"):
            yield _flag_line(flag)


def _flag_line(flag: Flag) -> Paragraph:
    kind = "note" if flag.status == "ok" else flag.status
    subject = f"{flag.problem.text}, {flag.solver.text}, size {flag.sizes_text}"
    return Paragraph(f"{kind}: {subject}: {flag.reason}", "note")


def _text(block: Block, width: int | None) -> str:
    def filled(text: str) -> str:
        return textwrap.fill(text, min(width or 80, _WIDEST_TEXT), break_on_hyphens=False)

    if isinstance(block, Paragraph):
        return filled(f"{block.lead} {block.text}".strip())
    if isinstance(block, Table) and block.rows:
        parts = [filled(block.caption), _grid(block, width), filled(block.note)]
        return "\n".join(filter(None, parts))
    return ""


class _Column:
    def __init__(self, head: str, texts: list[str], is_numeric: bool) -> None:
        self.texts, self.is_numeric = [head, *texts], is_numeric
        self.full = max(map(len, self.texts))
        # Numbers never wrap, though their head may.
        body = max(map(len, texts))
        body = body if is_numeric else min(body, _NARROWEST_TEXT_COLUMN)
        self.least = max(body, *(min(len(word), _NARROWEST_TEXT_COLUMN) for word in head.split()))


def _grid(table: Table, width: int | None) -> str:
    """One that is too wide even when wrapped is split into parts, which repeat its key columns."""
    grid = table.shown
    columns = [
        _Column(head, [row[index].text for row in grid.rows], is_numeric)
        for index, (head, is_numeric) in enumerate(zip(grid.heads, grid.is_numeric, strict=True))
    ]
    keys, rest = columns[: table.key_columns], columns[table.key_columns :]
    for total in range(1, len(rest) + 1):
        cuts = [len(rest) * part // total for part in range(total + 1)]
        parts = [keys + rest[start:end] for start, end in itertools.pairwise(cuts)]
        if width is None or all(_span([one.least for one in part]) <= width for part in parts):
            break
    return "\n\n".join("\n".join(_lines(part, width)) for part in parts)


def _span(widths: list[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _lines(columns: list[_Column], width: int | None) -> Iterator[str]:
    widths = [column.full for column in columns]
    while width and _span(widths) > width and max(widths) > 1:
        # Once no column has room to spare, text gives way before numbers do.
        slack = [
            (max(own - column.least, 0), own > 1 and not column.is_numeric, own)
            for own, column in zip(widths, columns, strict=True)
        ]
        widths[slack.index(max(slack))] -= 1
    for texts in zip(*(column.texts for column in columns), strict=True):
        cells = [
            textwrap.wrap(text, own, break_on_hyphens=False)
            for text, own in zip(texts, widths, strict=True)
        ]
        for pieces in itertools.zip_longest(*cells, fillvalue=""):
            yield _GAP.join(
                piece.rjust(own) if column.is_numeric else piece.ljust(own)
                for piece, own, column in zip(pieces, widths, columns, strict=True)
            ).rstrip()
