"""A finite element solution that stands in for a missing exact one, with its own error."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ogabench.problems.equation import Equation
from ogabench.solvers.data import Data
from ogabench.solvers.fem.adaptive import Step, first_step
from ogabench.solvers.fem.bisection import LabelledMesh
from ogabench.solvers.fem.solver import BY_DEGREE
from ogabench.solvers.fem.space import FemSolution

from .measuring import measure
from .squares import Function

_USUAL_DOF = {1: 1000, 2: 100_000, 3: 100_000}
_MOST_DOF = {1: 20_000, 2: 600_000, 3: 1_000_000}
_ADAPTIVE_DOF = {1: 4000, 2: 40_000, 3: 60_000}
_SAFETY = 1.25
_MOST_EFFECTIVITY = 30  # the residual estimate is seldom more than so many times the error
# So many times the reference's own, an error is right to 1%. In L2 the two errors may add up; in
# H1 they are nearly orthogonal, and their squares do.
_RESOLUTION = {"l2": 80, "h1": 8}


class Level(NamedTuple):
    degree: int
    size: int


class Reference(NamedTuple):
    solution: FemSolution
    l2: float  # estimates of its own errors
    h1: float
    is_adaptive: bool = False

    def cannot_resolve(self, l2: float, h1: float) -> list[str]:
        """The norms in which these errors, measured against it, are too small to trust."""
        pairs = {"l2": (l2, self.l2), "h1": (h1, self.h1)}
        return [norm for norm, (error, own) in pairs.items() if error < _RESOLUTION[norm] * own]


def choose_level(equation: Equation, largest_dof: int) -> Level:
    """The highest degree that fits, at twice the resolution of the study's finest solve or more."""
    dim, size = equation.dim, 2 if equation.dim > 1 else 4
    fitting = [p for p in (4, 3) if BY_DEGREE[p]().dof(equation, size) <= _MOST_DOF[dim]]
    solver = BY_DEGREE[max(fitting, default=2)]()
    wanted = max(_USUAL_DOF[dim], 2**dim * largest_dof)
    while solver.dof(equation, size) < wanted:
        following = _next_size(size)
        if solver.dof(equation, following) > _MOST_DOF[dim]:
            break
        size = following
    return Level(solver.degree, size)


def _next_size(size: int) -> int:
    """2, 4, 8, 12, 16, 24, 32, ...: sizes that halve twice, and that many studies share."""
    if size < 8:
        return 2 * size
    if size % 3 == 0:
        return size * 4 // 3
    return size * 3 // 2


def solve_reference(equation: Equation, level: Level, kernel: Sequence[Function]) -> Reference:
    """On a uniform mesh; and where that converges slowly, on an adaptive one too."""
    data = Data(equation, level.degree)
    sizes = [level.size >> halvings for halvings in range(3) if level.size >> halvings]
    steps = [Step(LabelledMesh.of(*equation.domain.triangulation(size)), data) for size in sizes]
    uniform, is_smooth = _judged(steps, kernel, 2.0)
    if is_smooth:
        return uniform
    steps = _adaptive_steps(equation, level.degree)
    if len(steps) < 3:
        return uniform
    resolution = (steps[0].space.size / steps[1].space.size) ** (1 / equation.dim)
    adaptive = _judged(steps, kernel, resolution)[0]
    # The meshes are refined for H1, and the L2 error falls on them in fits and starts.
    adaptive = adaptive._replace(l2=4 * adaptive.l2, is_adaptive=True)
    return min(uniform, adaptive, key=lambda reference: reference.h1)


def _adaptive_steps(equation: Equation, degree: int) -> list[Step]:
    """Three nested meshes, the finest first, each with at most half the dof of the one before."""
    steps = [first_step(equation, degree)]
    while steps[-1].space.size < _ADAPTIVE_DOF[equation.dim]:
        marked = steps[-1].marked(0.8)
        # A few cells, as at a corner, can be cut many times for the price of one solve.
        is_few = 20 * len(marked) < len(steps[-1].space.mesh)
        following = steps[-1].refined(marked, equation.dim * (2 if is_few else 1))
        if not steps[-1].space.size < following.space.size <= _MOST_DOF[equation.dim]:
            break
        steps.append(following)
    chosen = [steps[-1]]
    for step in reversed(steps):
        if 2 * step.space.size <= chosen[-1].space.size:
            chosen.append(step)
    return chosen[:3]


def _judged(
    steps: list[Step], kernel: Sequence[Function], resolution: float
) -> tuple[Reference, bool]:
    """Richardson's estimate of the first step's error, and whether it falls at the full order."""
    finest, degree = steps[0].solution, steps[0].space.degree
    domain = steps[0].data.equation.domain
    gaps = [measure(domain, step.solution, finest, kernel) for step in steps[1:]]
    near_l2, near_h1 = (max(gap, 1e-300) for gap in gaps[0].compared)
    far_l2, far_h1 = (max(gap, 1e-300) for gap in gaps[-1].compared)
    # If errors fall by r a level, the L2 gaps are in a ratio of up to r + 1. The H1 gaps are
    # nearly orthogonal to the finest error, which makes their ratio sqrt(r^2 + 1).
    l2_rate = min(max(far_l2 / near_l2 - 1, 1.25), max(resolution ** (degree + 1), 1.25))
    h1_rate_squared = min(max((far_h1 / near_h1) ** 2 - 1, 1.25), resolution ** (2 * degree))
    l2, h1 = _SAFETY * near_l2 / (l2_rate - 1), _SAFETY * near_h1 / (h1_rate_squared - 1) ** 0.5
    # What all three meshes miss, such as a narrow source of no net strength, shows in the residual.
    residual = math.sqrt(steps[0].indicators.total.sum()) / _MOST_EFFECTIVITY
    is_rounding = (gaps[0].h1_relative or 0) < 1e-8
    is_smooth = residual <= h1 and (is_rounding or h1_rate_squared > resolution ** (1.6 * degree))
    if residual > h1:
        l2, h1 = l2 * min(residual / h1, 1e3), residual
    if not finest.is_galerkin:
        l2, h1 = max(l2, far_l2), max(h1, far_h1)
    return Reference(finest, l2, h1), is_smooth and finest.is_galerkin
