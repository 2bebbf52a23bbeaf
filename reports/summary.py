"""The first page: who wins on each problem, computed from the results."""

from collections.abc import Iterator

from ogabench.reports.case_tables import dof_cell, factor_cell, legend, winner_cell
from ogabench.reports.comparison import against_most_accurate, against_quickest, pairings
from ogabench.reports.curves import Case
from ogabench.reports.document import MISSING, Block, Cell, Paragraph, Table, number
from ogabench.reports.saved import STATUSES, Saved


def summary_blocks(saved: Saved, cases: list[Case]) -> Iterator[Block]:
    rows, accuracy, speed = [], [], []
    for case in cases:
        # The paper's study has several networks a case; the first is the paper's own.
        for lead, rivals in pairings(case)[: 1 if saved.study["paper"] else None]:
            if not rivals:
                continue
            duel, race = against_most_accurate(lead, rivals), against_quickest(lead, rivals)
            row = [Cell(case.title + " *" * case.has_kernel)]
            for contest, place in (
                (duel, dof_cell(duel)),
                (race, number(race and race.at[0], ".1e")),
            ):
                loser = contest and (
                    contest.first if contest.winner is contest.second else contest.second
                )
                against = Cell(loser.label) if loser else MISSING
                if contest and contest.winner is None:
                    against = Cell(f"{contest.first.label} / {contest.second.label}")
                row += [place, winner_cell(contest), factor_cell(contest), against]
            rows.append(row)
            if lead.is_network and not rivals[0].is_network:
                accuracy += [duel.winner is lead] if duel else []
                speed += [race.winner is lead] if race else []

    sentences = [
        f"{text} in {sum(wins)} of {len(wins)} comparison{'s' * (len(wins) > 1)}."
        for wins, text in (
            (accuracy, "At equal dof, the network has a smaller H¹ error than its strongest rival"),
            (speed, "It is the quicker to the same error"),
        )
        if wins
    ]
    if len(rows) == 1:
        sentences = [
            f"{start}, {winner.text} {claim} than {loser.text}, by {factor.text}."
            for start, claim, (_, winner, factor, loser) in (
                (f"At {rows[0][1].text} dof", "has a smaller H¹ error", rows[0][1:5]),
                (f"To an H¹ error of {rows[0][5].text}", "is quicker", rows[0][5:]),
            )
            if factor.value and winner.text != "tie"
        ]
    if sentences:
        yield Paragraph(" ".join(sentences))
    if rows:
        kernel = " * The solution is not unique; errors are modulo the kernel." * any(
            case.has_kernel for case in cases
        )
        yield Table(
            "summary",
            "The winner on each problem, against the strongest rival: in H¹ error at equal dof,"
            " and in time to the same H¹ error.",
            [
                "problem",
                "dof",
                "more accurate",
                "by",
                "than",
                "H¹ error",
                "quicker to it",
                "by",
                "than",
            ],
            rows,
            (legend(rows) + kernel).strip(),
        )
    else:
        yield Paragraph("No problem has results from two solvers, so there is no comparison.")
        for case in cases:
            for curve in case.solved:
                last = curve.points.iloc[-1]
                yield Paragraph(
                    f"On {case.title}, {curve.label} has an L² error of {last['raw_l2']:.3e} and an"
                    f" H¹ error of {last['raw_h1']:.3e} with {last['dof']:,.0f} dof."
                )
    warned: dict[str, list[str]] = {}
    for case in cases:
        for warning in case.statement["warnings"]:
            warned.setdefault(warning.partition(":")[0], []).append(case.title)
    for warning, titles in warned.items():
        yield Paragraph(f"Warning for {' and '.join(titles)}: {warning}.", "warning")
    counts = saved.frame["status"].value_counts()
    words = dict(zip(STATUSES, ("ok", "with a warning", "failed", "skipped"), strict=True))
    tally = ", ".join(
        f"{counts[status]} {word}" for status, word in words.items() if status in counts
    )
    yield Paragraph(f"Rows: {tally}.", "warning" if "failed" in counts else "plain")
