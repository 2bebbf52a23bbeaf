"""How the results were made: the method, the machine, the options and the command."""

from collections.abc import Iterator

from ..analysis.curves import Case, setting
from ..analysis.timing import ASSUMED_SPREAD
from ..document import Block, Cell, Paragraph, Table, counted, listed
from ..figures.fonts import fonts_for
from ..folder_reader import Saved


def provenance_blocks(saved: Saved, cases: list[Case]) -> Iterator[Block]:
    yield Paragraph(" ".join(_method(saved, cases)))
    settings = {
        f"{counted(row.threads, 'thread')} a solve, {row.jobs} at a time, on {row.processor}"
        for row in saved.frame.dropna(subset="threads").itertuples()
    }
    if len(settings) > 1:
        yield Paragraph(
            "The rows were timed under different conditions, so their times compare only loosely.",
            "warning",
        )
    yield _environment_table(saved, settings)
    yield _options_table(cases)
    typed = "".join(case.heading + case.statement["description"] for case in cases)
    if missing := fonts_for(typed)[1]:
        codes = ", ".join(f"U+{ord(character):04X}" for character in missing[:8])
        yield Paragraph(
            f"No installed font has {codes}. Install one that does, such as Noto, and run ogabench"
            " report again.",
            "warning",
        )
    yield Paragraph("This command repeats the study:")
    yield Paragraph(saved.study["command"], "code")


def _method(saved: Saved, cases: list[Case]) -> Iterator[str]:
    yield "Errors are absolute, and H¹ is the full norm."
    # The release that brought relative errors also brought their adaptive integration.
    if saved.frame["h1_relative"].notna().any():
        yield (
            "Relative errors are over the solution's norm. All are integrated adaptively, to 1%,"
            " on rules that no solver uses."
        )
    yield (
        "A network of n neurons in d dimensions counts (d + 1) n degrees of freedom (dof); finite"
        " elements count every node, and spectral methods every term."
    )
    if any(case.statement.get("is_complex") for case in cases):
        yield "A complex unknown counts as one."
    yield (
        "Seconds are the wall time to get a solution from nothing, set-up included, compilation"
        " and error measurement not."
    )
    if (saved.frame["timings"] > 1).any():
        yield "Where a solve was timed several times, they are the median."
    yield (
        "A verdict on time is given only to the precision that the spread of the timings"
        f" supports; where that is not known, {ASSUMED_SPREAD:.0%} is assumed."
    )
    networks = [curve for case in cases for curve in case.solved if curve.is_network]
    if sharing := dict.fromkeys(curve.solver for curve in networks if not curve.times_are_own):
        yield (
            f"For {listed(list(sharing))}, one greedy run gives every size, on the quadrature"
            " chosen for the largest, so the times of smaller networks are upper bounds."
        )


def _environment_table(saved: Saved, settings: set[str]) -> Table:
    study, machine = saved.study, saved.study["machine"]
    linear_solvers = {setting(details, "linear_solver") for details in saved.frame["details"]}
    facts = {
        "versions": ", ".join(f"{name} {version}" for name, version in study["versions"].items()),
        "code version": study["code_version"],
        "machine": (
            f"{machine['system']}, {machine['processor']}, {machine['cores']} cores,"
            f" {machine['memory_gb']} GB"
        ),
        "engine": study["engine"],
        "threads": "; ".join(sorted(settings)),
        "linear solvers": ", ".join(sorted(filter(None, linear_solvers))),
    }
    rows = [[Cell(name), Cell(value)] for name, value in facts.items() if value]
    caption = "Versions, machine and threads."
    return Table("environment", caption, ["item", "value"], rows, is_detail=False)


def _options_table(cases: list[Case]) -> Table:
    users: dict[tuple[str, str], list[Case]] = {}
    for case in cases:
        for curve in case.solved:
            options = curve.rows[0]["options"].replace(",", ", ")
            users.setdefault((curve.label, options), []).append(case)
    rows = []
    for (label, options), own in users.items():
        problems = Cell("all")
        if len(own) < len(cases):
            typed = ", ".join(case.title for case in own)
            problems = Cell("; ".join(case.heading for case in own), typed=typed)
        rows.append([Cell(label), Cell(options), problems])
    columns = ["solver", "options", "problems"]
    return Table("options", "The solvers' options, as resolved.", columns, rows)
