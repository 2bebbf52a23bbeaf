"""What `run` and `reproduce` print."""

import textwrap
from collections.abc import Iterator

from ..analysis.curves import Case, cases_of
from ..document import Block, Paragraph, Table, counted
from ..folder_reader import Saved
from ..paper.reproduction import Reproduction
from ..sections.case_tables import matched_table, results_table, search_table
from ..sections.flagged_rows import Flag, flags_of
from ..sections.remarks import convection_remarks
from ..sections.summary import summary_blocks

_MOST_WARNINGS = 5


def terminal_text(saved: Saved, has_every_table: bool = True) -> str:
    cases = cases_of(saved, has_headings=False)
    blocks = _every_block(saved, cases) if has_every_table else brief_blocks(saved, cases)
    return "\n" + "\n\n".join(filter(None, map(_text, blocks))) + "\n"


def brief_blocks(saved: Saved, cases: list[Case]) -> Iterator[Block]:
    """The summary, every failure, and the first few warnings."""
    yield from summary_blocks(saved, cases)
    if saved.study["paper"]:
        yield Reproduction(saved).tally()
    flags = flags_of(cases)
    warnings = [flag for flag in flags if flag.status == "warning"]
    yield from (_flag_line(flag) for flag in flags if flag.status == "failed")
    if not saved.study["paper"]:
        yield from (_flag_line(flag) for flag in flags if flag.status == "skipped")
    yield from map(_flag_line, warnings[:_MOST_WARNINGS])
    if more := len(warnings[_MOST_WARNINGS:]):
        yield Paragraph(f"The report and results.csv have {counted(more, 'more warning')}.")


def _every_block(saved: Saved, cases: list[Case]) -> Iterator[Block]:
    if saved.study["paper"]:
        reproduction = Reproduction(saved, has_headings=False)
        yield from reproduction.blocks()
        yield from summary_blocks(saved, cases)
        yield reproduction.tally()
    else:
        for case in cases:
            yield results_table(case)
            yield from convection_remarks(case)
            yield matched_table(case)
            yield search_table(case)
        yield from summary_blocks(saved, cases)
    for flag in flags_of(cases):
        if not (saved.study["paper"] and flag.status == "skipped"):
            yield _flag_line(flag)


def _flag_line(flag: Flag) -> Paragraph:
    kind = "note" if flag.status == "ok" else flag.status
    subject = f"{flag.problem.text}, {flag.solver}, size {flag.sizes_text}"
    return Paragraph(f"{kind}: {subject}: {flag.reason}", "note")


def _text(block: Block) -> str:
    if isinstance(block, Paragraph):
        return textwrap.fill(block.text, 100, break_on_hyphens=False)
    if isinstance(block, Table) and block.rows:
        parts = [textwrap.fill(block.caption, 100), _grid(block), textwrap.fill(block.note, 100)]
        return "\n".join(filter(None, parts))
    return ""


def _grid(table: Table) -> str:
    lines = [table.columns, *([cell.text for cell in row] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(" ".join(map(str.rjust, line, widths)) for line in lines)
