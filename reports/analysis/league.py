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
    ratios: dict[str, float]  # by label, for every solver that takes part
    winners: list[str]  # the best, and those that tie with it


def entrants(case: Case) -> list[Curve]:
    """Those that failed count; those that declined the problem, and fixed neurons, do not."""
    return [
        curve
        for curve in case.curves
        if curve.kind != "fixed" and any(row["status"] != "skipped" for row in curve.rows)
    ]


def accuracy_heat(case: Case) -> Heat | None:
    """H1 errors at the largest dof that the most solvers cover. The others sit this problem out."""
    curves = [curve for curve in entrants(case) if curve.trusted("h1")]
    if not curves:
        return None
    ends = [column(curve.trusted("h1"), "dof").max() for curve in curves]
    dof = max(ends, key=lambda end: (sum(_covers(curve, end) for curve in curves), end))
    errors = {
        curve.label: max(error_at(dof, curve.distinct("h1"), "h1"), curve.floor)
        for curve in curves
        if _covers(curve, dof)
    }
    errors |= {curve.label: math.inf for curve in entrants(case) if not curve.at}
    if len(errors) < 2 or not resolves(curves[0], min(errors.values())):
        return None
    return _heat(case, dof, errors, dict.fromkeys(errors, 1.0))


def _covers(curve: Curve, dof: float) -> bool:
    """One that stopped early keeps its last error from there on."""
    dofs = column(curve.trusted("h1"), "dof")
    return bool(dofs.min() <= NEAR * dof and (dof <= dofs.max() or _stopped_early(curve)))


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
    times |= {curve.label: math.inf for curve in curves if curve.label not in costs}
    return _heat(case, error, times, {label: cost.time_doubt for label, cost in costs.items()})


def _heat(case: Case, at: float, costs: dict[str, float], doubts: dict[str, float]) -> Heat:
    best = min(costs, key=costs.__getitem__)
    ratios = {label: cost / costs[best] for label, cost in costs.items()}
    winners = [label for label in doubts if ratios[label] < TIE * doubts[label] * doubts[best]]
    return Heat(case, at, ratios, winners)
