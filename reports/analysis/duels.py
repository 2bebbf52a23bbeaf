"""Who wins, and by how much. Values are interpolated on log-log axes, and never extrapolated."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .curves import Case, Curve

_NEAR = 1.15  # with no overlap, dof within this factor still count as matched
_TIE = 1.05
_UNRESOLVED = 0.5  # above this relative H1 error, a solution says next to nothing


class Duel(NamedTuple):
    """Two curves' errors at one dof, or their times to one error. The smaller value wins."""

    first: Curve
    second: Curve
    values: tuple[float, float]
    at: tuple[float, float]  # each one's dof, or the error
    is_interpolated: bool = False
    is_bound: bool = False  # the winner's value is only known to be at most this
    floor: float = 0.0
    is_void: bool = False  # neither resolves the problem, so there is no winner and no factor

    @property
    def advantage(self) -> float:
        """How many times better the first is; below 1 if it is worse."""
        first, second = (max(value, self.floor, 1e-300) for value in self.values)
        return second / first

    @property
    def winner(self) -> Curve | None:
        if self.is_void or 1 / _TIE < self.advantage < _TIE:
            return None
        return self.first if self.advantage > 1 else self.second

    @property
    def factor(self) -> float | None:
        """None if an error is zero or rounding, so that a ratio would mean nothing."""
        if self.is_void or min(self.values) <= self.floor:
            return None
        return max(self.advantage, 1 / self.advantage)


def _between(x: float, xs: np.ndarray, ys: np.ndarray) -> float:
    order = np.argsort(xs)
    logs = (np.log(np.maximum(values[order], 1e-300)) for values in (xs, ys))
    return float(np.exp(np.interp(np.log(max(x, 1e-300)), *logs)))


def at_equal_dof(first: Curve, second: Curve, norm: str) -> Duel | None:
    """The errors at the largest dof that both curves cover."""
    curves = [c.trusted(norm).drop_duplicates("dof") for c in (first, second)]
    if any(points.empty for points in curves):
        return None
    dof = min(points["dof"].max() for points in curves)
    start = max(points["dof"].min() for points in curves)
    if start > _NEAR * dof:
        return None
    at = [max(dof, points["dof"].min()) for points in curves]
    pairs = list(zip(at, curves, strict=True))
    values = [_between(x, points["dof"].to_numpy(), points[norm].to_numpy()) for x, points in pairs]
    is_interpolated = any(x not in points["dof"].to_numpy() for x, points in pairs)
    h1_errors = [
        _between(x, points["dof"].to_numpy(), points["h1"].to_numpy()) for x, points in pairs
    ]
    return Duel(
        first,
        second,
        (values[0], values[1]),
        (at[0], at[1]),
        is_interpolated,
        floor=max(first.floor, 1e-299),
        is_void=not resolves(first, min(h1_errors)),
    )


def resolves(curve: Curve, h1_error: float) -> bool:
    return h1_error <= _UNRESOLVED * curve.h1_norm


def _time_to(points: pd.DataFrame, norm: str, error: float) -> tuple[float, str]:
    errors, seconds = points[norm].to_numpy(), points["seconds"].to_numpy()
    reached = int(np.argmax(errors <= error))
    if errors[reached] == error:
        return seconds[reached], "measured"
    if reached == 0 or errors[reached] == 0:
        return seconds[reached], "at most"
    pair = slice(reached - 1, reached + 1)
    return _between(error, errors[pair], seconds[pair]), "interpolated"


def to_equal_error(first: Curve, second: Curve, norm: str) -> Duel | None:
    """The times to the smallest error that both curves reach."""
    curves = [curve.trusted(norm) for curve in (first, second)]
    if any(points.empty for points in curves):
        return None
    error = max(points[norm].min() for points in curves)
    best, worst = sorted(points["h1"].min() for points in curves)
    if not resolves(first, best):
        return Duel(first, second, (0.0, 0.0), (error, error), is_void=True)
    if not resolves(first, worst):
        return None  # a race to an error that resolves nothing would mean nothing
    times, kinds = zip(*(_time_to(points, norm, error) for points in curves), strict=True)
    if kinds[int(times[1] > times[0])] == "at most":
        return None  # the slower one might have got there sooner, at a size that was not run
    return Duel(first, second, times, (error, error), "interpolated" in kinds, "at most" in kinds)


def pairings(case: Case) -> list[tuple[Curve, list[Curve]]]:
    """Each network against all that are not; with one kind only, the first against the rest."""
    networks = [curve for curve in case.solved if curve.is_network]
    others = [curve for curve in case.solved if not curve.is_network]
    if networks and others:
        return [(network, others) for network in networks]
    return [(case.solved[0], case.solved[1:])] if case.solved else []


def against_most_accurate(lead: Curve, rivals: list[Curve]) -> Duel | None:
    duels = filter(None, (at_equal_dof(lead, rival, "h1") for rival in rivals))
    return min(duels, key=lambda duel: (duel.is_void, duel.advantage), default=None)


def against_quickest(lead: Curve, rivals: list[Curve]) -> Duel | None:
    """At the smallest error shared with any rival, since factors at two errors do not compare."""
    duels = filter(None, (to_equal_error(lead, rival, "h1") for rival in rivals))
    return min(duels, key=lambda duel: (duel.is_void, duel.at[0], duel.advantage), default=None)
