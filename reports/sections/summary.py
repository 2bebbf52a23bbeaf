"""The first page's words and tables: who wins on each problem, computed from the results."""

from collections.abc import Iterator

from ..analysis.contests import Contest, best_contests, contests_of, is_decided
from ..analysis.curves import Case
from ..analysis.duels import Duel, against_most_accurate
from ..analysis.timing import was_busy
from ..document import MISSING, Block, Cell, Paragraph, Table, counted, listed
from ..folder_reader import Saved
from .remarks import convection_warning
from .verdicts import (
    case_cell,
    dof_cell,
    duel_cells,
    field_text,
    legend,
    race_cell,
    verdict_text,
)

_STATUS_WORDS = {"ok": "ok", "warning": "with a warning", "failed": "failed", "skipped": "skipped"}


def summary_blocks(saved: Saved, cases: list[Case]) -> Iterator[Block]:
    """The first block is the answer in words."""
    is_paper = bool(saved.study["paper"])
    # Of the several networks of `reproduce`, each case's first is the paper's own.
    contests = [one for case in cases for one in contests_of(case)[: 1 if is_paper else None]]
    if contests:
        best = best_contests(cases)
        if len(cases) == 1:
            yield Paragraph(verdict_text(best[0]), "verdict")
        else:
            yield Paragraph(" ".join(_scores(best)))
        if is_paper:
            yield _both_verdicts(contests)
        yield _table(contests, is_paper)
    else:
        yield from _lone_results(cases)
    yield from _warnings(cases)
    yield from convection_warning(cases)
    yield from _busy_warning(cases)
    counts = saved.frame["status"].value_counts()
    tally = ", ".join(
        f"{counts[status]} {word}" for status, word in _STATUS_WORDS.items() if status in counts
    )
    yield Paragraph(f"Rows: {tally}.", "warning" if "failed" in counts else "plain")


def _scores(contests: list[Contest]) -> Iterator[str]:
    mixed = [contest for contest in contests if contest.is_mixed]
    if not mixed:
        yield "No network meets a classical solver here, so the first solver meets the rest."
    if duels := [c.accuracy for c in mixed if c.accuracy and is_decided(c.accuracy)]:
        yield (
            "At equal dof, the best network has a smaller H¹ error than the best classical solver"
            f" on {_score(duels, len(mixed))}."
        )
    if races := [c.speed for c in mixed if c.speed and is_decided(c.speed)]:
        yield f"A network is the quicker to the same error on {_score(races, len(mixed))}."
    alone = [curve for contest in mixed if (curve := contest.walkover)]
    for is_network, side in ((True, "a network"), (False, "a classical solver")):
        if total := sum(curve.is_network == is_network for curve in alone):
            yield f"On {counted(total, 'problem')} there is no race: only {side} resolves it."
    if total := sum(1 for contest in contests if contest.accuracy and contest.accuracy.is_void):
        yield f"On {counted(total, 'problem')}, neither side resolves the solution at equal dof."
    if mixed:
        rivals = dict.fromkeys(rival.label for contest in mixed for rival in contest.rivals)
        yield f"The field was drawn from {listed(list(rivals))}."
    if weak := [contest for contest in mixed if contest.kinds_not_run]:
        kinds = dict.fromkeys(kind for contest in weak for kind in contest.kinds_not_run)
        yield (
            f"On {counted(len(weak), 'problem')}, a stronger kind of rival was not run"
            f" ({listed(list(kinds), 'or')})."
        )


def _score(duels: list[Duel], total: int) -> str:
    wins = sum(duel.winner is duel.first for duel in duels)
    ties = sum(duel.winner is None for duel in duels)
    text = f"{wins} of {counted(len(duels), 'problem')}"
    if len(duels) < total:
        text += " with a verdict"
    return f"{text}, and ties on {ties}" if ties else text


def _table(contests: list[Contest], is_paper: bool) -> Table:
    rows, fields = [], list(dict.fromkeys(map(field_text, contests)))
    for contest in contests:
        case, accuracy, speed = contest.case, contest.accuracy, contest.speed
        row = [case_cell(case, " *" if case.has_kernel else ""), dof_cell(accuracy)]
        row += [*duel_cells(accuracy), race_cell(speed), *duel_cells(speed)]
        rows.append([*row, Cell(str(fields.index(field_text(contest)) + 1))])
    note = " ".join(f"Field {number}: {field}." for number, field in enumerate(fields, start=1))
    note += f" {legend(rows)}"
    if any(contest.case.has_kernel for contest in contests):
        note += " * The solution is not unique; errors are modulo the kernel."
    columns = ["problem", "dof", "more accurate", "by", "than"]
    columns += ["H¹ error", "quicker to it", "by", "than", "field"]
    subject = "The paper's network" if is_paper else "The winner"
    caption = (
        f"{subject} on each problem, against the strongest rival: in H¹ error at equal dof, and in"
        " time to the same H¹ error."
    )
    return Table("summary", caption, columns, rows, note.strip())


def _both_verdicts(contests: list[Contest]) -> Table:
    rows = []
    for contest in contests:
        baselines = [rival for rival in contest.rivals if any(row["table"] for row in rival.rows)]
        row = [case_cell(contest.case)]
        for duel in (against_most_accurate(contest.leads[0], baselines), contest.accuracy):
            row += duel_cells(duel) if duel else [MISSING] * 3
        rows.append(row)
    return Table(
        "verdicts",
        "The paper's own network, in H¹ error at equal dof: against the paper's baselines, P1 and"
        " P2, and against the strongest rival.",
        ["problem", "paper's baselines: winner", "by", "than", "strongest: winner", "by", "than"],
        rows,
        f"A dash: the paper has no baseline at the network's dof. {legend(rows)}".strip(),
        is_detail=False,
        is_extra=True,
    )


def _lone_results(cases: list[Case]) -> Iterator[Paragraph]:
    yield Paragraph("No problem has results from two solvers, so there is no comparison.")
    for case in cases:
        for curve in case.solved:
            last = curve.at[max(curve.at)]
            doubt = ""
            if last["l2_unresolved"] or last["h1_unresolved"]:
                doubt = " These are not both known to 1%."
            yield Paragraph(
                f"On {case.heading}, {curve.label} has an L² error of {last['raw_l2']:.3e} and an"
                f" H¹ error of {last['raw_h1']:.3e} with {last['dof']:,.0f} dof.{doubt}"
            )


def _warnings(cases: list[Case]) -> Iterator[Paragraph]:
    warned: dict[str, list[str]] = {}
    for case in cases:
        for warning in case.statement["warnings"]:
            warned.setdefault(warning.partition(":")[0], []).append(case.heading)
    for warning, headings in warned.items():
        yield Paragraph(f"Warning for {' and '.join(headings)}: {warning}.", "warning")


def _busy_warning(cases: list[Case]) -> Iterator[Paragraph]:
    rows = [row for case in cases for curve in case.solved for row in curve.rows]
    if shares := [row["cpu_share"] for row in rows if was_busy(row)]:
        yield Paragraph(
            f"The machine was busy during {counted(len(shares), 'solve')}, which had the processor"
            f" for as little as {min(shares):.0%} of the time. Those times are too long, and the"
            " verdicts on time are widened to match. Before quoting them, repeat the study with"
            " --force on an idle machine.",
            "warning",
        )
