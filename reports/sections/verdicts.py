"""A duel in words: its winner, and its factor to the precision that the measurements support."""

from ..analysis.contests import Contest
from ..analysis.curves import Case
from ..analysis.duels import TIE, Duel
from ..document import MISSING, Cell, listed, number, rounded
from ..headings import scientific

_ONE_DIGIT_UP_TO = 1.25  # of a factor's doubt; above it, a range is given
_LARGEST_IN_FULL = 9.5e6  # a larger factor is written as a power of ten
_MARKS = {
    "≈": "≈ marks a factor that is interpolated on log-log axes between two computed sizes, or"
    " rounded to what the timings support; nothing is extrapolated.",
    "≥": "≥ marks a lower bound: the winner got there with a smaller size than is compared.",
    "exact": "Exact: an error is at the level of rounding, so a factor would mean nothing.",
    "undecided": "Undecided: the resolved results share no range; run more sizes.",
    "neither": "Neither resolves the problem: both H¹ errors are above half the solution's norm.",
}
_RANGE = "A range of factors is what the spread of the timings allows."


def legend(rows: list[list[Cell]]) -> str:
    """What the marks in these rows of duels mean."""
    cells = [cell for row in rows for cell in row]
    meanings = [
        meaning
        for mark, meaning in _MARKS.items()
        if any(cell.text.startswith(mark) for cell in cells)
    ]
    if any(cell.value is not None and "–" in cell.text for cell in cells):
        meanings.append(_RANGE)
    return " ".join(meanings)


def case_cell(case: Case, mark: str = "") -> Cell:
    return Cell(case.heading + mark, typed=case.title + mark)


def factor_cell(duel: Duel | None) -> Cell:
    if duel is None or duel.is_void:
        return MISSING
    if duel.factor is None:
        return Cell("exact")
    if duel.doubt > TIE:
        return _doubtful_factor(duel, duel.factor)
    mark = ""
    if duel.is_bound:
        mark = "≥"
    elif duel.is_interpolated:
        mark = "≈"
    return Cell(f"{mark}{_times(duel.factor, 2)}×", duel.factor)


def _doubtful_factor(duel: Duel, factor: float) -> Cell:
    if duel.winner is None:
        return MISSING
    low, high = factor / duel.doubt, factor * duel.doubt
    if duel.is_bound:
        return Cell(f"≥{_times(low, 2)}×", low)
    if duel.doubt <= _ONE_DIGIT_UP_TO and max(low, 2) <= float(f"{factor:.1g}") <= high:
        return Cell(f"≈{_times(factor, 1)}×", factor)
    return Cell(f"{_times(low, 2)}–{_times(high, 2)}×", factor)


def _times(factor: float, digits: int) -> str:
    return rounded(factor, digits) if factor < _LARGEST_IN_FULL else scientific(factor, digits)


def winner_cell(duel: Duel | None) -> Cell:
    if duel is None:
        return Cell("undecided")
    if duel.is_void:
        return Cell("neither")
    return Cell(duel.winner.label if duel.winner else "tie")


def loser_cell(duel: Duel | None) -> Cell:
    if duel is None:
        return MISSING
    return Cell(duel.loser.label if duel.loser else f"{duel.first.label} / {duel.second.label}")


def race_cell(race: Duel | None) -> Cell:
    """The error to which the race ran."""
    return MISSING if race is None or race.is_void else number(race.at[0], ".1e")


def dof_cell(duel: Duel | None) -> Cell:
    if duel is None:
        return MISSING
    return Cell(" / ".join(f"{dof:,.0f}" for dof in dict.fromkeys(duel.at)), duel.at[0])


def duel_cells(duel: Duel | None) -> list[Cell]:
    return [winner_cell(duel), factor_cell(duel), loser_cell(duel)]


def verdict_text(contest: Contest) -> str:
    """Who is the more accurate, who is the quicker, and in what field."""
    accuracy, speed = _accuracy_clause(contest), _speed_clause(contest)
    text = f"{accuracy}; {speed}." if speed else f"{accuracy}."
    if len(contest.leads) > 1:
        text += f" The networks were {listed([lead.label for lead in contest.leads])}."
    return f"{text} The field was {field_text(contest)}."


def field_text(contest: Contest) -> str:
    """Who the rivals were, and which stronger ones were missing."""
    text = listed([rival.label for rival in contest.rivals])
    if missing := contest.kinds_not_run:
        text += f"; no {listed(missing, 'or')} method was run, and one may well be stronger"
    return text


def _accuracy_clause(contest: Contest) -> str:
    duel = contest.accuracy
    if duel is None:
        return "At equal dof there is no verdict, since the resolved results share no range"
    pair = f"{duel.first.label} and {duel.second.label}"
    place = f"At {dof_cell(duel).text} dof"
    if duel.at[0] != duel.at[1]:
        place = (
            f"With {duel.at[0]:,.0f} dof for {duel.first.label} and {duel.at[1]:,.0f} for its rival"
        )
    if duel.is_void:
        first, second = (value / duel.first.h1_norm for value in duel.values)
        return (
            f"{place}, neither resolves the problem: the relative H¹ errors of {pair} are"
            f" {first:.0%} and {second:.0%}"
        )
    if duel.winner is None or duel.loser is None:
        if duel.factor is None:
            return f"{place}, {pair} are both exact to rounding"
        return f"{place}, {pair} tie in H¹ error"
    if duel.factor is None:
        return f"{place}, {duel.winner.label} is exact to rounding, and {duel.loser.label} is not"
    return (
        f"{place}, {duel.winner.label} has a smaller H¹ error than {duel.loser.label}, by"
        f" {factor_cell(duel).text}"
    )


def _speed_clause(contest: Contest) -> str:
    race = contest.speed
    if alone := contest.walkover:
        return (
            f"there is no race in time, since {alone.label} resolves the problem and the other"
            " side does not"
        )
    if race is None:
        return "in time there is no verdict at the sizes that were run"
    if race.is_void:
        return ""
    goal = f"to an H¹ error of {scientific(race.at[0])}"
    if race.winner is None or race.loser is None:
        return (
            f"{goal}, {race.first.label} and {race.second.label} take the same time, within the"
            " precision of the timings"
        )
    by = f", by {factor_cell(race).text}" if race.factor else ""
    return f"{goal}, {race.winner.label} is quicker than {race.loser.label}{by}"
