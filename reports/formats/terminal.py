"""The tables that `run` and `reproduce` print."""

import textwrap
from pathlib import Path

from ..analysis.curves import cases_of
from ..document import Block, Paragraph, Table
from ..folder_reader import Saved
from ..sections.case_tables import matched_table, results_table, search_table
from ..sections.flagged_rows import flags_of
from ..sections.reproduction import Reproduction
from ..sections.summary import summary_blocks


def terminal_text(folder: Path) -> str:
    saved = Saved.read(folder)
    cases = cases_of(saved)
    blocks: list[Block]
    if saved.study["paper"]:
        reproduction = Reproduction(saved)
        blocks = [*reproduction.blocks(), *summary_blocks(saved, cases), reproduction.tally()]
    else:
        blocks = [
            table(case) for case in cases for table in (results_table, matched_table, search_table)
        ]
        blocks += summary_blocks(saved, cases)
    for flag in flags_of(cases):
        if not (saved.study["paper"] and flag.status == "skipped"):
            subject = f"{flag.problem}, {flag.solver}, size {flag.sizes_text}"
            blocks.append(Paragraph(f"{flag.status}: {subject}: {flag.reason}"))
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
