"""What a report says, and in what order."""

from collections.abc import Iterator
from functools import partial

from ..analysis.curves import Case, cases_of
from ..document import Block, Cell, Document, Figure, Paragraph, Section, Table
from ..figures.field_plots import draw_fields, samples_of
from ..figures.line_plots import draw_convergence
from ..figures.rendering import fonts_for
from ..figures.styles import Styles, styles_of
from ..folder_reader import Saved
from . import case_tables
from .claims import claims_sections
from .flagged_rows import flagged_table
from .reproduction import Reproduction
from .statement import statement_blocks
from .summary import summary_blocks
from .sweeps import sweep_blocks

_METHOD = (
    "Errors are absolute, and H¹ is the full norm. Relative errors are over the solution's norm."
    " They are integrated adaptively, to 1%, on rules that no solver uses."
    " A network of n neurons in d dimensions counts (d + 1) n degrees of freedom (dof);"
    " finite elements count every node. Seconds are the wall time to get a solution from nothing,"
    " set-up included, compilation and error measurement not. One greedy run gives every size, on"
    " the quadrature chosen for the largest, so the times of smaller networks are upper bounds."
)


def compose(saved: Saved) -> Document:
    cases = cases_of(saved)
    styles = styles_of(cases)
    summary = Section("Summary", list(summary_blocks(saved, cases)))
    sections = [summary, Section("Failed, flagged and skipped rows", [flagged_table(cases)])]
    names = list(dict.fromkeys(case.statement["name"] for case in cases))
    title = (
        f"Solvers compared on {', '.join(names) if len(names) <= 3 else f'{len(names)} problems'}"
    )
    if saved.study["paper"]:
        reproduction = Reproduction(saved)
        title = "Reproducing arXiv:2410.19122"
        source = Paragraph(
            "This report recomputes the tables of Hong, Jia, Lee and Li, Greedy Algorithm for"
            " Neural Networks for Indefinite Elliptic Problems, and compares their orthogonal"
            " greedy algorithm (OGA) with finite elements. Solvers marked (paper) have the"
            " paper's settings. Its dictionary for Examples 2, 4 and 5 suits their solutions, as"
            " a later section shows. Its fine quadrature adds to the networks' times."
        )
        summary.blocks = [source, reproduction.tally(), *summary.blocks]
        sections += [
            Section("The paper's tables", list(reproduction.blocks())),
            *claims_sections(cases),
        ]
    sections.append(Section("Sweeps", list(sweep_blocks(cases, styles))))
    sections += [Section(case.title, list(_case_blocks(saved, case, styles))) for case in cases]
    sections.append(Section("How these results were made", list(_provenance(saved, cases))))
    for section in sections:
        section.blocks = [
            block for block in section.blocks if not isinstance(block, Table) or block.rows
        ]
    subtitle = f"ogabench {saved.study['versions'].get('ogabench', '')}, {saved.study['date'][:10]}"
    return Document(title, subtitle, [section for section in sections if section.blocks])


def _case_blocks(saved: Saved, case: Case, styles: Styles) -> Iterator[Block]:
    yield from statement_blocks(case.statement)
    if case.has_kernel:
        yield Paragraph(
            "Plots, fitted orders and comparisons use the errors modulo the kernel; the last"
            " table has both."
        )
    yield from _reference(case)
    yield from _straddled_jumps(case)
    if not case.solved:
        yield Paragraph("No solve of this problem finished.", "warning")
    else:
        yield case_tables.duels_table(case)
        yield case_tables.search_table(case)
        yield from _figures(saved, case, styles)
        yield case_tables.orders_table(case)
        yield case_tables.matched_table(case)
    yield case_tables.results_table(case)


def _reference(case: Case) -> Iterator[Paragraph]:
    if (level := case.statement["reference"]) and case.solved:
        l2, h1 = case.solved[0].rows[["reference_l2", "reference_h1"]].max()
        mesh = f"at 1/h = {level['size']}"
        dofs = (
            case.solved[0].rows["details"].str.extract(r"adaptive_reference_dof=(\d+)")[0].dropna()
        )
        if len(dofs):
            mesh = f"on an adaptive mesh with {int(dofs.iloc[0]):,} dof"
        yield Paragraph(
            f"There is no exact solution. Errors are measured against P{level['degree']} elements"
            f" {mesh}, whose own errors are estimated at {l2:.1e} in L² and {h1:.1e} in H¹."
        )


def _straddled_jumps(case: Case) -> Iterator[Paragraph]:
    labels: dict[str, list[str]] = {}
    for curve in case.solved:
        found = curve.rows["details"].str.extract(r"cells_straddle_jump_of=([\w+]+)")[0].dropna()
        if len(found):
            labels.setdefault(found.iloc[-1].replace("+", " and "), []).append(curve.label)
    for names, own in labels.items():
        yield Paragraph(
            f"Cells of {', '.join(own)} straddle a jump of {names}, which limits their order."
        )


def _figures(saved: Saved, case: Case, styles: Styles) -> Iterator[Figure]:
    text = case.title + "".join(curve.label for curve in case.solved)
    points = [curve.points for curve in case.solved]
    notes = ""
    if any((own["runs"] > 1).any() for own in points):
        notes += " Bars span the seeds and repeats."
    if any((own["l2"] == 0).any() for own in points):
        notes += " Errors of exactly zero are not drawn."
    if any(curve.rows["unresolved"].any() for curve in case.solved):
        notes += " Ringed points are not known to 1%."
    captions = {
        "dof": "degrees of freedom. Dotted lines have the slopes of theory.",
        "seconds": "wall time.",
    }
    for x, caption in captions.items():
        yield Figure(
            f"{case.title}-{x}",
            f"Errors against {caption}{notes}",
            partial(draw_convergence, case, x, styles),
            text,
        )
    if samples := samples_of(saved, case):
        caption = "The solution, and each solver's error at about equal dof, each on its own scale."
        if any(sample.network for sample in samples):
            caption += " Kinks are where the neurons switch on, one line (in 1D, one dot) for each."
        if case.has_kernel:
            caption += " These errors include their part in the kernel."
        if len(fixed := samples[0].field["slice"]):
            place = ", ".join(f"{value:.3g}" for value in fixed)
            caption += (
                f" The slice is at {'z' if len(fixed) == 1 else 'further coordinates'} = {place}."
            )
        yield Figure(
            f"{case.title}-fields", caption, partial(draw_fields, case, samples, styles), text
        )


def _provenance(saved: Saved, cases: list[Case]) -> Iterator[Block]:
    study, machine, frame = (
        saved.study,
        saved.study["machine"],
        saved.frame.dropna(subset="threads"),
    )
    yield Paragraph(_METHOD)
    settings = {
        f"{row.threads} thread(s) a solve, {row.jobs} solve(s) at a time, on {row.processor}"
        for row in frame.itertuples()
    }
    if len(settings) > 1:
        yield Paragraph(
            "The rows were timed under different conditions, so their times compare only loosely.",
            "warning",
        )
    facts = {
        "versions": ", ".join(f"{name} {version}" for name, version in study["versions"].items()),
        "code version": study["code_version"],
        "machine": (
            f"{machine['system']}, {machine['processor']}, {machine['cores']} cores,"
            f" {machine['memory_gb']} GB"
        ),
        "engine": study["engine"],
        "threads": "; ".join(sorted(settings)),
        "linear solvers": ", ".join(
            sorted(set(frame["details"].str.extract(r"linear_solver=([\w-]+)")[0].dropna()))
        ),
    }
    rows = [[Cell(name), Cell(value)] for name, value in facts.items() if value]
    yield Table("environment", "Versions, machine and threads.", ["item", "value"], rows)
    options: dict[tuple[str, str], list[str]] = {}
    for case in cases:
        for curve in case.solved:
            text = curve.rows["options"].iloc[0].replace(",", ", ")
            options.setdefault((curve.label, text), []).append(case.title)
    rows = [
        [Cell(label), Cell(text), Cell("all" if len(titles) == len(cases) else ", ".join(titles))]
        for (label, text), titles in options.items()
    ]
    yield Table(
        "options", "The solvers' options, as resolved.", ["solver", "options", "problems"], rows
    )
    typed = "".join(case.title + case.statement["description"] for case in cases)
    if missing := fonts_for(typed)[1]:
        codes = ", ".join(f"U+{ord(character):04X}" for character in missing[:8])
        yield Paragraph(
            f"No installed font has {codes}. Install one that does, such as Noto, and run ogabench"
            " report again.",
            "warning",
        )
    yield Paragraph("This command repeats the study:")
    yield Paragraph(study["command"], "code")
