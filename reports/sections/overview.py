"""The lead figure's content, and the same as a table."""

from collections.abc import Iterator
from functools import partial

from ..analysis.contests import Contest
from ..analysis.duels import Duel
from ..document import Block, Cell, Figure, Table
from ..figures.overview_plot import Bar, Line, draw_overview
from ..figures.styles import Styles
from .verdicts import case_cell, dof_cell, duel_cells, factor_cell, legend, race_cell

_MOST_IN_GIVEN_ORDER = 12  # among more, the wins are seen at once only if they stand together
_MARKS = {
    "≈": "≈ is interpolated or rounded.",
    "≥": "≥ is a lower bound.",
    "exact": "Exact is to rounding.",
    "resolves": "To resolve a problem is to have a relative H¹ error of at most 50%.",
    "undecided": "Undecided: the results share no range.",
}


def overview_blocks(contests: list[Contest], styles: Styles) -> Iterator[Block]:
    contests = [contest for contest in contests if contest.is_mixed]
    if not contests:
        return
    yield overview_figure(contests, styles)
    if any(len(contest.leads) > 1 for contest in contests):  # or the summary's table has it all
        yield _table(contests)


def overview_figure(contests: list[Contest], styles: Styles) -> Figure:
    lines = [Line(_name(c), _bar(c.accuracy), _race_bar(c)) for c in contests]
    caption = (
        "The best network against the best classical solver, which is named: the factor in H¹"
        " error at equal dof, and in time to the smallest H¹ error that both reach. Bars to the"
        " right are the network's wins."
    )
    if len(lines) > _MOST_IN_GIVEN_ORDER:
        lines.sort(
            key=lambda line: (line.accuracy.advantage is None, -(line.accuracy.advantage or 0))
        )
        caption += " The problems are sorted by the factor in error."
    bars = [bar for line in lines for bar in (line.accuracy, line.speed)]
    if any(bar.doubt > 1 for bar in bars):
        caption += " Whiskers span what the timings allow."
    for mark, meaning in _MARKS.items():
        if any(mark in bar.text for bar in bars):
            caption += f" {meaning}"
    if any(contest.case.has_kernel for contest in contests):
        caption += " * Errors are modulo the kernel."
    if any(contest.kinds_not_run for contest in contests):
        caption += " ‡ A stronger kind of rival was not run."
    text = "".join(line.name + line.accuracy.text + line.speed.text for line in lines)
    text += "".join(lead.label for contest in contests for lead in contest.leads)
    return Figure("overview", caption, partial(draw_overview, lines, styles), text, is_extra=True)


def _name(contest: Contest) -> str:
    name = contest.case.heading
    if contest.case.has_kernel:
        name += " *"
    if contest.kinds_not_run:
        name += " ‡"
    return name


def _bar(duel: Duel | None) -> Bar:
    if duel is None:
        return Bar("undecided")
    if duel.is_void:
        return Bar("neither resolves it")
    if duel.winner is None:
        return Bar(f"tie with {duel.second.label}", duel.first.label, 1.0)
    factor, rival = factor_cell(duel).text, duel.second.label
    text = f"{factor} over {rival}" if duel.winner is duel.first else f"{rival}, {factor}"
    advantage = duel.advantage
    if duel.factor is None:
        advantage = float("inf") if duel.winner is duel.first else 0.0
        text = f"exact, unlike {rival}" if duel.winner is duel.first else text
    return Bar(text, duel.first.label, advantage, duel.doubt)


def _race_bar(contest: Contest) -> Bar:
    if alone := contest.walkover:
        if alone.is_network:
            return Bar("no rival resolves it", alone.label)
        return Bar("no network resolves it")
    return _bar(contest.speed)


def _table(contests: list[Contest]) -> Table:
    rows: list[list[Cell]] = []
    for contest in contests:
        row = [case_cell(contest.case)]
        for place, duel in ((dof_cell, contest.accuracy), (race_cell, contest.speed)):
            row += [place(duel), *duel_cells(duel)]
        rows.append(row)
    columns = ["problem", "dof", "more accurate", "by", "than"]
    columns += ["H¹ error", "quicker to it", "by", "than"]
    caption = "The numbers of the first figure: the best network against the best classical solver."
    return Table("overview", caption, columns, rows, legend(rows), is_extra=True)
