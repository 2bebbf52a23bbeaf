"""Every solver over many problems: the performance ratios of Dolan and Moré.

Benchmarking optimization software with performance profiles, Math. Program. 91 (2002). A solver's
ratio on a problem is its cost over the least of any solver, and infinite if it has no result.
"""

import math
import statistics
from typing import NamedTuple

from .curves import Case, Curve, column
from .duels import NEAR, TIE, cost_to, error_at, least_error, resolves


class Heat(NamedTuple):
    """All the solvers on one problem, by one measure."""

    case: Case
    at: float  # the dof, or the error
    ratios: dict[str, float]  # by label, for every solver that was run
    winners: list[str]  # the best, and those that tie with it


def entrants(case: Case) -> list[Curve]:
    """Those that failed count; those that declined the problem, and fixed neurons, do not."""
    return [
        curve
        for curve in case.curves
        if curve.kind != "fixed" and any(row["status"] != "skipped" for row in curve.rows)
    ]


def accuracy_heat(case: Case) -> Heat | None:
    """H1 errors at the largest dof that all reach. One that stopped early keeps its last error."""
    curves = [curve for curve in entrants(case) if curve.trusted("h1")]
    if len(entrants(case)) < 2 or not curves:
        return None
    largest = {curve: column(curve.trusted("h1"), "dof").max() for curve in curves}
    growing = [largest[curve] for curve in curves if not _stopped_early(curve)]
    dof = min(growing, default=max(largest.values()))
    errors = {
        curve.label: max(error_at(dof, curve.distinct("h1"), "h1"), curve.floor, 1e-300)
        for curve in curves
        if column(curve.trusted("h1"), "dof").min() <= NEAR * dof
    }
    if not resolves(curves[0], min(errors.values())):
        return None
    return _heat(case, dof, errors, dict.fromkeys(errors, 1.0))


def _stopped_early(curve: Curve) -> bool:
    has_failed = any(row["status"] == "failed" for row in curve.rows)
    is_stuck = len(curve.distinct("h1")) < len(curve.trusted("h1"))
    return has_failed or is_stuck or least_error(curve) <= curve.floor


def speed_heat(case: Case) -> Heat | None:
    """Seconds to the H1 error that half of the solvers reach, of those that resolve the problem."""
    curves = entrants(case)
    ends = [least_error(c) for c in curves if c.trusted("h1") and resolves(c, least_error(c))]
    if len(curves) < 2 or not ends:
        return None
    error = max(statistics.median_high(ends), curves[0].floor)
    costs = {curve.label: cost for curve in curves if (cost := cost_to(curve, error))}
    times = {label: max(cost.seconds, 1e-300) for label, cost in costs.items()}
    return _heat(case, error, times, {label: cost.time_doubt for label, cost in costs.items()})


def _heat(case: Case, at: float, costs: dict[str, float], doubts: dict[str, float]) -> Heat:
    best = min(costs, key=costs.__getitem__)
    ratios = {c.label: costs.get(c.label, math.inf) / costs[best] for c in entrants(case)}
    winners = [label for label in costs if ratios[label] < TIE * doubts[label] * doubts[best]]
    return Heat(case, at, ratios, winners)
