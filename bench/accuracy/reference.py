"""A finite element solution that stands in for a missing exact one, with its own error."""

from collections.abc import Sequence
from typing import NamedTuple

from ogabench.problems.equation import Equation
from ogabench.solvers.fem.solver import BY_DEGREE
from ogabench.solvers.fem.space import HIGHEST_DEGREE, FemSolution

from .measuring import measure
from .squares import Function

_USUAL_DOF = {1: 1000, 2: 100_000, 3: 100_000}
_MOST_DOF = {1: 20_000, 2: 600_000, 3: 1_000_000}
_SAFETY = 1.25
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

    def cannot_resolve(self, l2: float, h1: float) -> list[str]:
        """The norms in which these errors, measured against it, are too small to trust."""
        pairs = {"l2": (l2, self.l2), "h1": (h1, self.h1)}
        return [norm for norm, (error, own) in pairs.items() if error < _RESOLUTION[norm] * own]


def choose_level(equation: Equation, largest_dof: int) -> Level:
    """The highest degree there is, at twice the resolution of the study's finest solve or more."""
    dim, degree = equation.dim, HIGHEST_DEGREE[equation.dim]
    solver, size = BY_DEGREE[degree](), 2 if dim > 1 else 4
    wanted = max(_USUAL_DOF[dim], 2**dim * largest_dof)
    while solver.dof(equation, size) < wanted:
        following = _next_size(size)
        if solver.dof(equation, following) > _MOST_DOF[dim]:
            break
        size = following
    return Level(degree, size)


def _next_size(size: int) -> int:
    """2, 4, 8, 12, 16, 24, 32, ...: sizes that halve twice, and that many studies share."""
    if size < 8:
        return 2 * size
    if size % 3 == 0:
        return size * 4 // 3
    return size * 3 // 2


def solve_reference(equation: Equation, level: Level, kernel: Sequence[Function]) -> Reference:
    """Richardson's estimate from three nested meshes."""
    sizes = [level.size // 2**halvings for halvings in range(3) if level.size >> halvings]
    finest, *coarser = (BY_DEGREE[level.degree]().solve(equation, size) for size in sizes)
    if finest.warning:
        raise ArithmeticError(f"the reference solution failed: {finest.warning}")
    gaps = [measure(equation.domain, solution, finest, kernel) for solution in coarser]
    near_l2, near_h1 = (max(gap, 1e-300) for gap in gaps[0].compared)
    far_l2, far_h1 = (max(gap, 1e-300) for gap in gaps[-1].compared)
    # If errors fall by r a level, the L2 gaps are in a ratio of up to r + 1. The H1 gaps are
    # nearly orthogonal to the finest error, which makes their ratio sqrt(r^2 + 1).
    l2_rate = min(max(far_l2 / near_l2 - 1, 1.25), 2 ** (level.degree + 1))
    h1_rate_squared = min(max((far_h1 / near_h1) ** 2 - 1, 1.25), 4**level.degree)
    return Reference(
        finest, _SAFETY * near_l2 / (l2_rate - 1), _SAFETY * near_h1 / (h1_rate_squared - 1) ** 0.5
    )
