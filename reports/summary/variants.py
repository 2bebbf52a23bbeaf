"""What an edit or an option gained: each variant of a solver against its first."""

import statistics
from collections.abc import Iterator
from typing import NamedTuple

from ..analysis.contests import is_decided
from ..analysis.curves import Case, Curve
from ..analysis.duels import Duel, at_equal_dof, to_equal_error
from ..document import Block, Column, Columns, Paragraph, Table, counted, listed
from ..sections.verdicts import (
    accuracy_sentence,
    case_cell,
    dof_cell,
    factor_cell,
    factor_text,
    legend,
    race_cells,
    race_sentence,
    solver_cell,
    winner_cell,
)
from .methods import MOST_DESCRIBED

_MOST_IN_WORDS = 2
_MOST_ROWS_SHOWN = 12


class Change(NamedTuple):
    case: Case
    new: Curve
    old: Curve
    accuracy: Duel | None
    speed: Duel | None


def variant_blocks(cases: list[Case]) -> Iterator[Block]:
    changes = [change for case in cases for change in _changes(case)]
    pairs: dict[tuple[str, str], list[Change]] = {}
    for change in changes:
        pairs.setdefault((change.new.name, change.old.name), []).append(change)
    is_in_words = len(pairs) <= _MOST_IN_WORDS
    is_said = is_in_words and len(cases) <= MOST_DESCRIBED
    if is_said:
        for case, new, old, accuracy, speed in changes:
            lead = f"From {old.name} to {new.name}{f' on {case.heading}' if cases[1:] else ''}."
            yield Paragraph(f"{accuracy_sentence(accuracy)} {race_sentence(speed)}", lead=lead)
    elif is_in_words:
        for (new_name, old_name), own in pairs.items():
            errors = _tally([change.accuracy for change in own], "smaller", "larger")
            times = _tally([change.speed for change in own], "shorter", "longer")
            text = f"The error at equal dof is {errors}. The time to the same error is {times}."
            yield Paragraph(text, lead=f"From {old_name} to {new_name}.")
    yield _table(changes, is_detail=is_said or len(changes) > _MOST_ROWS_SHOWN)


def _changes(case: Case) -> Iterator[Change]:
    firsts: dict[str, Curve] = {}
    for new in (curve for curve in case.entrants if curve.at):
        if (old := firsts.setdefault(new.solver, new)) is not new:
            yield Change(case, new, old, at_equal_dof(new, old), to_equal_error(new, old))


def _tally(duels: list[Duel | None], better: str, worse: str) -> str:
    decided = [duel for duel in duels if duel and is_decided(duel)]
    parts = []
    for word, own in (
        (better, [duel for duel in decided if duel.winner is duel.first]),
        (worse, [duel for duel in decided if duel.winner is duel.second]),
        ("about the same", [duel for duel in decided if duel.winner is None]),
    ):
        if own:
            factors = [duel.factor for duel in own if duel.winner and duel.factor]
            by = ""
            if factors:
                by = f" (by a median factor of {factor_text(statistics.median(factors))})"
            parts.append(f"{word} on {counted(len(own), 'problem')}{by}")
    if undecided := len(duels) - len(decided):
        parts.append(f"undecided on {counted(undecided, 'problem')}")
    return listed(parts)


def _table(changes: list[Change], is_detail: bool) -> Table:
    rows = [
        [
            case_cell(change.case),
            solver_cell(change.new, change.old),
            *(cell(change.accuracy) for cell in (dof_cell, winner_cell, factor_cell)),
            *race_cells(change.speed)[1:],
        ]
        for change in changes
    ]
    columns: Columns = ["problem", "pair", Column("dof", "at dof"), "more accurate", "by"]
    columns += [Column("error", "to an error of"), "quicker", "by"]
    caption = "What each variant of a method gains over its first variant."
    return Table(
        "variants", caption, columns, rows, legend(rows), is_detail, edition=3, key_columns=2
    )
