"""The first page: who wins on each problem, computed from the results."""

from collections.abc import Iterator
from typing import NamedTuple

from ..analysis.curves import Case, Curve
from ..analysis.duels import Duel, against_most_accurate, against_quickest, kinds_not_run, pairings
from ..document import MISSING, Block, Cell, Paragraph, Table
from ..folder_reader import Saved
from .case_tables import dof_cell, factor_cell, legend, race_cell, winner_cell

_STATUS_WORDS = {"ok": "ok", "warning": "with a warning", "failed": "failed", "skipped": "skipped"}


class _Contest(NamedTuple):
    """One solver against its strongest rivals on one problem."""

    case: Case
    lead: Curve
    rivals: list[Curve]
    accuracy: Duel | None
    speed: Duel | None

    @property
    def is_mixed(self) -> bool:
        """Whether it sets a network against classical solvers."""
        return self.lead.is_network and not (
            self.rivals[0].is_network or self.rivals[0].kind == "fixed"
        )

    @property
    def field(self) -> str:
        """Who the rivals were, and which stronger ones were missing."""
        text = _listed([rival.label for rival in self.rivals], "and")
        if self.lead.is_network and (missing := kinds_not_run(self.case, self.rivals)):
            text += f"; no {_listed(missing, 'or')} method was run, and one may well be stronger"
        return text


def _listed(words: list[str], joint: str) -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {joint} {words[-1]}"


def summary_blocks(saved: Saved, cases: list[Case]) -> Iterator[Block]:
    contests = list(_contests(cases, is_paper=bool(saved.study["paper"])))
    if contests:
        sentences = _verdict(contests[0]) if len(contests) == 1 else _scores(contests)
        if text := " ".join(sentences):
            yield Paragraph(text)
        if saved.study["paper"]:
            yield _both_verdicts(contests)
        yield _table(contests)
    else:
        yield from _lone_results(cases)
    yield from _warnings(cases)
    counts = saved.frame["status"].value_counts()
    tally = ", ".join(
        f"{counts[status]} {word}" for status, word in _STATUS_WORDS.items() if status in counts
    )
    yield Paragraph(f"Rows: {tally}.", "warning" if "failed" in counts else "plain")


def _contests(cases: list[Case], is_paper: bool) -> Iterator[_Contest]:
    for case in cases:
        for lead, rivals in pairings(case):
            if rivals:
                accuracy = against_most_accurate(lead, rivals)
                yield _Contest(case, lead, rivals, accuracy, against_quickest(lead, rivals))
            if is_paper:
                break  # of its several networks a case, the first is the paper's own


def _verdict(contest: _Contest) -> Iterator[str]:
    accuracy, speed = contest.accuracy, contest.speed
    if accuracy and accuracy.is_void:
        first, second = (value / contest.lead.h1_norm for value in accuracy.values)
        yield (
            f"At {dof_cell(accuracy).text} dof, neither resolves the problem: the relative H¹"
            f" errors of {accuracy.first.label} and {accuracy.second.label} are {first:.0%} and"
            f" {second:.0%}."
        )
    if accuracy and accuracy.winner and accuracy.factor:
        yield (
            f"At {dof_cell(accuracy).text} dof, {accuracy.winner.label} has a smaller H¹ error than"
            f" {_loser_cell(accuracy).text}, by {factor_cell(accuracy).text}."
        )
    if speed and speed.winner and speed.factor:
        yield (
            f"To an H¹ error of {speed.at[0]:.1e}, {speed.winner.label} is quicker than"
            f" {_loser_cell(speed).text}, by {factor_cell(speed).text}."
        )
    yield f"The field was {contest.field}."


def _scores(contests: list[_Contest]) -> Iterator[str]:
    mixed = [c for c in contests if c.is_mixed]
    claims = {
        "At equal dof, the network has a smaller H¹ error than its strongest rival": [
            _is_won(c.accuracy) for c in mixed if _is_decided(c.accuracy)
        ],
        "It is the quicker to the same error": [
            _is_won(c.speed) for c in mixed if _is_decided(c.speed)
        ],
    }
    for claim, wins in claims.items():
        if wins:
            noun = "comparison" if len(wins) == 1 else "comparisons"
            yield f"{claim} in {sum(wins)} of {len(wins)} {noun}."
    if weak := [c for c in mixed if kinds_not_run(c.case, c.rivals)]:
        yield f"In {len(weak)} of the comparisons a stronger kind of rival was not run."
    if void := {c.case.title for c in contests if c.accuracy and c.accuracy.is_void}:
        yield f"On {len(void)} of the problems, neither side resolves the solution at that dof."


def _is_decided(duel: Duel | None) -> bool:
    return duel is not None and not duel.is_void


def _is_won(duel: Duel | None) -> bool:
    return duel is not None and duel.winner is duel.first


def _loser_cell(duel: Duel | None) -> Cell:
    if duel is None:
        return MISSING
    if duel.winner is None:
        return Cell(f"{duel.first.label} / {duel.second.label}")
    return Cell(duel.first.label if duel.winner is duel.second else duel.second.label)


def _table(contests: list[_Contest]) -> Table:
    rows, fields = [], list(dict.fromkeys(contest.field for contest in contests))
    for contest in contests:
        case, accuracy, speed = contest.case, contest.accuracy, contest.speed
        title = f"{case.title} *" if case.has_kernel else case.title
        row = [Cell(title), dof_cell(accuracy)]
        row += [winner_cell(accuracy), factor_cell(accuracy), _loser_cell(accuracy)]
        row.append(race_cell(speed))
        row += [winner_cell(speed), factor_cell(speed), _loser_cell(speed)]
        rows.append([*row, Cell(str(fields.index(contest.field) + 1))])
    note = " ".join(f"Field {number}: {field}." for number, field in enumerate(fields, start=1))
    note += f" {legend(rows)}"
    if any(contest.case.has_kernel for contest in contests):
        note += " * The solution is not unique; errors are modulo the kernel."
    columns = ["problem", "dof", "more accurate", "by", "than"]
    columns += ["H¹ error", "quicker to it", "by", "than", "field"]
    caption = (
        "The winner on each problem, against the strongest rival: in H¹ error at equal dof, and in"
        " time to the same H¹ error."
    )
    return Table("summary", caption, columns, rows, note.strip())


def _both_verdicts(contests: list[_Contest]) -> Table:
    rows = []
    for contest in contests:
        baselines = [rival for rival in contest.rivals if rival.rows["table"].any()]
        row = [Cell(contest.case.title)]
        for duel in (against_most_accurate(contest.lead, baselines), contest.accuracy):
            row += (
                [winner_cell(duel), factor_cell(duel), _loser_cell(duel)] if duel else [MISSING] * 3
            )
        rows.append(row)
    return Table(
        "verdicts",
        "The smaller H¹ error at equal dof: against the paper's baselines, P1 and P2, and against"
        " the strongest rival.",
        ["problem", "paper's baselines: winner", "by", "than", "strongest: winner", "by", "than"],
        rows,
        f"A dash: the paper has no baseline at the network's dof. {legend(rows)}".strip(),
    )


def _lone_results(cases: list[Case]) -> Iterator[Paragraph]:
    yield Paragraph("No problem has results from two solvers, so there is no comparison.")
    for case in cases:
        for curve in case.solved:
            last = curve.points.iloc[-1]
            yield Paragraph(
                f"On {case.title}, {curve.label} has an L² error of {last['raw_l2']:.3e} and an"
                f" H¹ error of {last['raw_h1']:.3e} with {last['dof']:,.0f} dof."
            )


def _warnings(cases: list[Case]) -> Iterator[Paragraph]:
    warned: dict[str, list[str]] = {}
    for case in cases:
        for warning in case.statement["warnings"]:
            warned.setdefault(warning.partition(":")[0], []).append(case.title)
    for warning, titles in warned.items():
        yield Paragraph(f"Warning for {' and '.join(titles)}: {warning}.", "warning")
