"""All the solvers on one problem in order: by error at one dof, or by time to one error."""

import math
import statistics
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from .curves import Case, Curve, column
from .duels import NEAR, TIE, Duel, cost_to, error_at, least_error, resolves


class Absence(Enum):
    """Why a solver has no rank."""

    FAILED = "failed"
    UNCERTAIN = "not known to 1%"
    OTHER_DOF = "not run at this dof"
    NOT_REACHED = "not reached"


class Entry(NamedTuple):
    value: float  # the error, or the seconds
    is_interpolated: bool = False
    is_bound: bool = False  # the value is only known to be at most this
    uncertainty: float = 1.0  # it may be off by this factor, either way

    def surely_beats(self, other: "Entry") -> bool:
        margin = TIE * self.uncertainty * other.uncertainty
        return margin * self.value < other.value and not other.is_bound


class Ranking(NamedTuple):
    case: Case
    is_time: bool
    at: float  # the dof, or the error
    entries: dict[Curve, Entry]  # the best first
    absent: dict[Curve, Absence]
    is_void: bool = False  # no solver resolves the problem, so their order means nothing

    @property
    def is_decided(self) -> bool:
        return len(self.entries) > 1 and not self.is_void

    @property
    def winners(self) -> list[Curve]:
        """Those that no other surely beats."""
        return [curve for curve in self.entries if self.ranks(curve)[0] == 1]

    @property
    def ratios(self) -> dict[str, float]:
        """To the best, by name. Infinite for a solver that failed, or did not reach the error."""
        least = min((entry.value for entry in self.entries.values()), default=0.0)
        ratios = {curve.name: entry.value / least for curve, entry in self.entries.items()}
        behind = [c for c, why in self.absent.items() if self.is_time or why is Absence.FAILED]
        return ratios | {curve.name: math.inf for curve in behind} if ratios else {}

    def ranks(self, curve: Curve) -> tuple[int, int]:
        """The best and the worst rank that the measurements allow."""
        own, others = self.entries[curve], self.entries.values()
        ahead = sum(other.surely_beats(own) for other in others)
        behind = sum(own.surely_beats(other) for other in others)
        return 1 + ahead, len(others) - behind

    def against_best_other(self, curve: Curve) -> Duel | None:
        """None if the slower one might have been the quicker, at a size that was not run."""
        rival = next(other for other in self.entries if other is not curve)
        ours, theirs = self.entries[curve], self.entries[rival]
        duel = Duel(
            curve,
            rival,
            (ours.value, theirs.value),
            (self.at, self.at),
            is_interpolated=ours.is_interpolated or theirs.is_interpolated,
            is_bound=ours.is_bound or theirs.is_bound,
            floor=0.0 if self.is_time else curve.floor(),
            uncertainty=ours.uncertainty * theirs.uncertainty,
        )
        if duel.is_bound and not (ours.surely_beats(theirs) or theirs.surely_beats(ours)):
            return None
        return duel


def accuracy_ranking(case: Case, curves: Sequence[Curve], focus: Sequence[Curve] = ()) -> Ranking:
    """At the largest dof that the most solvers cover, and first of all the most in `focus`."""
    known = [curve for curve in curves if curve.trusted()]

    def merit(dof: float) -> tuple[bool, int, int, float]:
        covering = [curve for curve in known if _covers(curve, dof)]
        in_focus = sum(curve in focus and dof <= last_dof(curve) for curve in covering)
        return len(covering) > 1, in_focus, len(covering), dof

    dof = max(set(map(last_dof, known)), key=merit, default=0)
    entries = {
        curve: Entry(
            max(error_at(dof, curve.distinct()), curve.floor()),
            is_interpolated=dof not in column(curve.trusted(), "dof"),
        )
        for curve in known
        if _covers(curve, dof)
    }
    is_void = not any(resolves(curve, entry.value) for curve, entry in entries.items())
    absent = _absent(curves, entries, Absence.OTHER_DOF)
    return Ranking(case, False, dof, _in_order(entries), absent, is_void and bool(entries))


def last_dof(curve: Curve) -> float:
    return max(point["dof"] for point in curve.trusted())


def _covers(curve: Curve, dof: float) -> bool:
    """One that stopped early keeps its last error from there on."""
    first_dof = min(point["dof"] for point in curve.trusted())
    return first_dof <= NEAR * dof and (dof <= last_dof(curve) or _stopped_early(curve))


def _stopped_early(curve: Curve) -> bool:
    has_failed = any(row["status"] == "failed" for row in curve.rows)
    is_stuck = len(curve.distinct()) < len(curve.trusted())
    return has_failed or is_stuck or least_error(curve) <= curve.floor()


def time_ranking(case: Case, curves: Sequence[Curve], focus: Sequence[Curve] = ()) -> Ranking:
    """To the smallest error reached by over half of the solvers that resolve the problem.

    Over half of those in `focus` must reach it too.
    """
    known = [curve for curve in curves if curve.trusted()]
    ends = {curve: least_error(curve) for curve in known if resolves(curve, least_error(curve))}
    if not ends:
        absent = _absent(curves, {}, Absence.NOT_REACHED)
        return Ranking(case, True, math.nan, {}, absent, is_void=bool(known))
    groups = [list(ends.values()), [ends[curve] for curve in focus if curve in ends]]
    error = max(known[0].floor(), *(statistics.median_high(group) for group in groups if group))
    entries = {
        curve: Entry(
            max(cost.seconds, 1e-300), cost.is_interpolated, cost.is_bound, cost.time_uncertainty
        )
        for curve in known
        if (cost := cost_to(curve, error))
    }
    absent = _absent(curves, entries, Absence.NOT_REACHED)
    return Ranking(case, True, error, _in_order(entries), absent)


def _in_order(entries: dict[Curve, Entry]) -> dict[Curve, Entry]:
    return dict(sorted(entries.items(), key=lambda item: item[1].value))


def _absent(
    curves: Sequence[Curve], entries: dict[Curve, Entry], usual: Absence
) -> dict[Curve, Absence]:
    def reason(curve: Curve) -> Absence:
        if not curve.at:
            return Absence.FAILED
        return usual if curve.trusted() else Absence.UNCERTAIN

    return {curve: reason(curve) for curve in curves if curve not in entries}


@lru_cache(maxsize=256)  # a sweep asks once for each of its solvers
def _shared_rankings(case: Case) -> tuple[Ranking, Ranking]:
    curves = case.entrants
    focus = [one for one in curves if one.is_own] or [one for one in curves if one.is_network]
    return accuracy_ranking(case, curves, focus), time_ranking(case, curves, focus)


def rankings_of(case: Case, curve: Curve | None = None) -> tuple[Ranking, Ranking]:
    """At equal dof and in time, at a dof and an error that suit the user's own solvers.

    If these leave `curve` out, they are chosen for it alone.
    """
    accuracy, speed = _shared_rankings(case)
    if curve and curve not in accuracy.entries:
        accuracy = accuracy_ranking(case, case.entrants, [curve])
    if curve and curve not in speed.entries:
        speed = time_ranking(case, case.entrants, [curve])
    return accuracy, speed
