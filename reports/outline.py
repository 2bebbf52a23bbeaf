"""What a report says, and in what order."""

from collections.abc import Iterator

from .analysis.contests import best_contest, best_contests
from .analysis.curves import Case, cases_of
from .document import Block, Document, Paragraph, Section, Table, listed
from .figures.styles import Styles, styles_of
from .folder_reader import Saved
from .headings import heading
from .paper.claims import claims_sections
from .paper.reproduction import Reproduction
from .sections import case_tables
from .sections.case_figures import case_figures
from .sections.flagged_rows import flagged_table
from .sections.league import league_blocks
from .sections.overview import overview_blocks
from .sections.provenance import provenance_blocks
from .sections.remarks import case_remarks
from .sections.statement import statement_blocks
from .sections.summary import summary_blocks
from .sections.sweeps import sweep_blocks
from .sections.verdicts import verdict_text

_MOST_NAMED = 3  # with more problems than this, the title counts them, and there is a league
_SOURCE = (
    "This report recomputes the tables of Hong, Jia, Lee and Li, Greedy Algorithm for Neural"
    " Networks for Indefinite Elliptic Problems, and compares their orthogonal greedy algorithm"
    " (OGA) with classical solvers. Solvers marked (paper) have the paper's settings. Its"
    " dictionary for Examples 2, 4 and 5 suits their solutions, as a later section shows. Its fine"
    " quadrature adds to the networks' times."
)


def compose(saved: Saved) -> Document:
    cases = cases_of(saved)
    styles = styles_of(cases)
    names = list(dict.fromkeys(case.statement["name"] for case in cases))
    answer, *others = summary_blocks(saved, cases)
    overview = overview_blocks(best_contests(cases), styles)
    summary = Section("Summary", [answer, *overview, *others, flagged_table(cases)])
    sections = [summary]
    if saved.study["paper"]:
        reproduction = Reproduction(saved)
        summary.blocks.insert(summary.blocks.index(others[0]), Paragraph(_SOURCE))
        summary.blocks.insert(0, reproduction.tally())
        tables = [*reproduction.blocks(), reproduction.agreement_table()]
        sections += [Section("The paper's tables", tables), *claims_sections(cases)]
    elif saved.study.get("suite") or len(names) > _MOST_NAMED:
        sections.append(Section("League table", list(league_blocks(cases, styles))))
    sections.append(Section("Sweeps", list(sweep_blocks(cases, styles))))
    for case in cases:
        blocks = list(_case_blocks(saved, case, styles, has_verdict=len(cases) > 1))
        sections.append(Section(case.heading, blocks, is_page=len(cases) > 1))
    sections.append(Section("How these results were made", list(provenance_blocks(saved, cases))))
    for section in sections:
        section.blocks = [block for block in section.blocks if not _is_empty(block)]
    subtitle = f"ogabench {saved.study['versions'].get('ogabench', '')}, {saved.study['date'][:10]}"
    return Document(_title(saved, names), subtitle, [one for one in sections if one.blocks])


def _is_empty(block: Block) -> bool:
    if isinstance(block, Paragraph):
        return not block.text
    return isinstance(block, Table) and not block.rows


def _title(saved: Saved, names: list[str]) -> str:
    if saved.study["paper"]:
        return "Reproducing arXiv:2410.19122"
    if len(names) <= _MOST_NAMED:
        return f"Solvers compared on {listed([heading(name, '') for name in names])}"
    suite = f" (suite {saved.study['suite']})" if saved.study.get("suite") else ""
    return f"Solvers compared on {len(saved.study['problems'])} problems{suite}"


def _case_blocks(saved: Saved, case: Case, styles: Styles, has_verdict: bool) -> Iterator[Block]:
    """A lone case's verdict is the summary, just above it."""
    yield from statement_blocks(case.statement)
    if has_verdict and (contest := best_contest(case)):
        yield Paragraph(verdict_text(contest), "verdict")
    if not case.solved:
        yield Paragraph("No solve of this problem finished.", "warning")
    if case.has_kernel:
        yield Paragraph(
            "Verdicts, plots and fitted orders use the errors modulo the kernel; the table of all"
            " results has both.",
            "note",
        )
    yield from case_remarks(case)
    yield Paragraph(" ".join(case_tables.stall_remarks(case)), "note")
    if case.solved:
        yield from case_figures(saved, case, styles)
        yield case_tables.duels_table(case)
        yield case_tables.search_table(case)
        yield case_tables.orders_table(case)
        yield case_tables.matched_table(case)
    yield case_tables.results_table(case)
