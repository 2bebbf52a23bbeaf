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
        return _dominance(first, second, norm)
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


def _dominance(first: Curve, second: Curve, norm: str) -> Duel | None:
    """With no dof in common, a curve still wins if it has both fewer dof and a smaller error."""
    leaner, larger = sorted((first, second), key=lambda curve: curve.trusted(norm)["dof"].max())
    ends = {leaner: leaner.trusted(norm).iloc[-1], larger: larger.trusted(norm).iloc[0]}
    if not _TIE * ends[leaner][norm] < ends[larger][norm] or not resolves(
        first, ends[leaner]["h1"]
    ):
        return None
    values, at = ((ends[first][key], ends[second][key]) for key in (norm, "dof"))
    return Duel(first, second, values, at, is_bound=True, floor=max(first.floor, 1e-299))


def at_equal_size(first: Curve, second: Curve) -> Duel | None:
    """The H1 errors at the largest size that both have."""
    points = [curve.trusted("h1")["h1"] for curve in (first, second)]
    if not len(sizes := points[0].index.intersection(points[1].index)):
        return None
    size = sizes.max()
    values = points[0][size], points[1][size]
    is_void = not resolves(first, min(values))
    return Duel(
        first, second, values, (size, size), floor=max(first.floor, 1e-299), is_void=is_void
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
    """Each network against the classical solvers; with one side only, the first against all."""
    networks = [curve for curve in case.solved if curve.is_network]
    others = [curve for curve in case.solved if not curve.is_network and curve.kind != "fixed"]
    if networks and others:
        return [(network, others) for network in networks]
    return [(case.solved[0], case.solved[1:])] if case.solved else []


def kinds_not_run(case: Case, rivals: list[Curve]) -> list[str]:
    """The strong kinds of rival that would suit the problem, and are not among these."""
    has_meshes, is_box = case.statement["dim"] <= 3, not case.statement["mesh_cells"]
    suits = {"high-order": has_meshes, "spectral": is_box, "adaptive": has_meshes}
    return [kind for kind in suits if suits[kind] and all(rival.kind != kind for rival in rivals)]


def against_most_accurate(lead: Curve, rivals: list[Curve]) -> Duel | None:
    duels = filter(None, (at_equal_dof(lead, rival, "h1") for rival in rivals))
    return min(duels, key=lambda duel: (duel.is_void, duel.advantage), default=None)


def against_quickest(lead: Curve, rivals: list[Curve]) -> Duel | None:
    """At the smallest error shared with any rival, since factors at two errors do not compare."""
    duels = filter(None, (to_equal_error(lead, rival, "h1") for rival in rivals))
    return min(duels, key=lambda duel: (duel.is_void, duel.at[0], duel.advantage), default=None)
