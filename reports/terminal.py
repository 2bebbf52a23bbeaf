"""The tables that `run` and `reproduce` print."""

import textwrap
from pathlib import Path

from ogabench.reports.case_tables import matched_table, messages_table, results_table
from ogabench.reports.curves import cases_of
from ogabench.reports.document import Block, Paragraph, Table
from ogabench.reports.reproduction import Reproduction
from ogabench.reports.saved import Saved
from ogabench.reports.summary import summary_blocks


def terminal_text(folder: Path) -> str:
    saved = Saved.read(folder)
    cases = cases_of(saved)
    blocks: list[Block]
    if saved.study["paper"]:
        reproduction = Reproduction(saved)
        blocks = [*reproduction.blocks(), *summary_blocks(saved, cases), reproduction.tally()]
    else:
        blocks = [table(case) for case in cases for table in (results_table, matched_table)]
        blocks += summary_blocks(saved, cases)
    blocks += [
        Paragraph("{3}: {0}, {1}, size {2}: {4}".format(*(cell.text for cell in row)))
        for row in messages_table("", cases).rows
        if not saved.study["paper"] or row[3].text != "skipped"
    ]
    return "\n" + "\n\n".join(filter(None, map(_text, blocks))) + "\n"


def _text(block: Block) -> str:
    if isinstance(block, Paragraph):
        return textwrap.fill(block.text, 100, break_on_hyphens=False)
    if isinstance(block, Table) and block.rows:
        parts = [
            textwrap.fill(block.caption, 100),
            block.frame().to_string(index=False),
            textwrap.fill(block.note, 100),
        ]
        return "\n".join(filter(None, parts))
    return ""
