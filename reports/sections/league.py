"""A suite's league table and performance profiles."""

import math
import statistics
from collections.abc import Iterator
from functools import partial

from ..analysis.curves import Case
from ..analysis.league import Heat, accuracy_heat, entrants, speed_heat
from ..document import MISSING, Block, Cell, Figure, Paragraph, Table, count, counted, rounded
from ..figures.profile_plot import draw_profiles
from ..figures.styles import Styles
from ..headings import scientific
from .verdicts import case_cell


def league_blocks(cases: list[Case], styles: Styles) -> Iterator[Block]:
    accuracy = [heat for case in cases if (heat := accuracy_heat(case))]
    speed = [heat for case in cases if (heat := speed_heat(case))]
    if not accuracy and not speed:
        return
    labels = list(dict.fromkeys(curve.label for case in cases for curve in entrants(case)))
    text = (
        "Here every solver meets every other. On each problem, H¹ errors are compared at the"
        " largest dof that the most solvers cover, and times at the smallest H¹ error that more"
        " than half of those that resolve it reach. A solver's ratio is its error, or its"
        " time, over the best on that problem."
    )
    if left_out := len(cases) - len(accuracy):
        text += (
            f" The errors leave out {counted(left_out, 'problem')} where nothing is resolved at"
            " that dof, or one solver ran alone."
        )
    yield Paragraph(text)
    yield _league_table(labels, accuracy, speed)
    yield Figure(
        "profile",
        "Performance profiles (Dolan and Moré): the share of the problems on which a solver is"
        " within a factor τ of the best. Higher is better. A curve ends below 100% if the solver"
        " was not run on some problems, failed, or did not reach the error at the sizes that were"
        " run.",
        partial(draw_profiles, labels, accuracy, speed, styles),
        "".join(labels),
        is_extra=True,
    )
    yield _ratios_table("dof", "H¹ errors over the least, at the dof shown.", labels, accuracy)
    yield _ratios_table("seconds", "Times over the least, to the H¹ error shown.", labels, speed)


def _wins(label: str, heats: list[Heat]) -> int:
    return sum(label in heat.winners for heat in heats)


def _ratios(label: str, heats: list[Heat]) -> list[float]:
    return [heat.ratios[label] for heat in heats if label in heat.ratios]


def _share(part: int, total: int) -> Cell:
    return Cell(f"{part} of {total}", part) if total else MISSING


def _ratio_cell(ratio: float, digits: int) -> Cell:
    if math.isinf(ratio):
        return Cell("not reached")
    # One digit would turn 1.4 into the winner's own ratio.
    return Cell(rounded(ratio, 2 if ratio < 3 else digits), ratio)


def _median_cell(ratios: list[float], digits: int) -> Cell:
    return _ratio_cell(statistics.median(ratios), digits) if ratios else MISSING


def _league_table(labels: list[str], accuracy: list[Heat], speed: list[Heat]) -> Table:
    def rank(label: str) -> tuple[int, float]:
        return -_wins(label, accuracy), statistics.median(_ratios(label, accuracy) or [math.inf])

    rows = []
    for label in sorted(labels, key=rank):
        errors, times = _ratios(label, accuracy), _ratios(label, speed)
        reached = [ratio for ratio in times if math.isfinite(ratio)]
        row = [Cell(label), _share(_wins(label, accuracy), len(errors)), _median_cell(errors, 2)]
        row += [_share(len(reached), len(times)), _share(_wins(label, speed), len(times))]
        rows.append([*row, _median_cell(times, 1)])
    columns = ["solver", "most accurate", "median error ratio"]
    columns += ["reaches the error", "quickest", "median time ratio"]
    return Table(
        "league",
        "The league: how often each solver is the best, of the problems where it takes part.",
        columns,
        rows,
        "A tie counts for each solver in it. In a median, a problem where the solver does not"
        " reach the error counts as its worst.",
        is_detail=False,
        is_extra=True,
    )


def _ratios_table(measure: str, caption: str, labels: list[str], heats: list[Heat]) -> Table:
    is_time = measure == "seconds"
    rows = [
        [
            case_cell(heat.case),
            Cell(scientific(heat.at), heat.at) if is_time else count(heat.at),
            *(
                _ratio_cell(heat.ratios[label], 1 if is_time else 2)
                if label in heat.ratios
                else MISSING
                for label in labels
            ),
        ]
        for heat in heats
    ]
    note = (
        "A dash: the solver was not run at that dof. Values between two sizes are interpolated. A"
        " solver that stopped early keeps its last error."
    )
    if is_time:
        note = (
            "A dash: the solver was not run. Values between two sizes are interpolated. A solver"
            " that starts below the error has the time of its smallest size."
        )
    columns = ["problem", "H¹ error" if is_time else "dof", *labels]
    return Table(f"league-{measure}", caption, columns, rows, note, is_extra=True)
