"""A finite element solution that stands in for a missing exact one.

`choose_level` picks a uniform mesh for the study, and `solve_reference` solves on it. If the error
is concentrated in a small part of the domain, it solves on an adaptive mesh too; if the error is
mostly rounding, on a coarser one. It keeps the better solution. reference_error.py estimates each
solution's own error, and judging.py decides from that which errors of a row are known to 1%.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ogabench.problems.equation import Equation
from ogabench.solvers.data import Data
from ogabench.solvers.fem.adaptive import Step, first_step
from ogabench.solvers.fem.bisection import LabelledMesh
from ogabench.solvers.fem.solver import BY_DEGREE
from ogabench.solvers.fem.space import FemSolution

from .reference_error import Evidence, Norms
from .squares import Function

# By dimension. They keep the reference to a few seconds in a usual study, and within a few GB.
_USUAL_DOF = {1: 1000, 2: 100_000, 3: 100_000}
_MOST_DOF = {1: 20_000, 2: 600_000, 3: 1_000_000}
_ADAPTIVE_DOF = {1: 4000, 2: 40_000, 3: 60_000}
_MARKED_SHARE = 0.8  # of the squared error estimate: the cells that hold it are refined
_CONCENTRATED = 0.2  # an adaptive mesh is worth a try if it would refine fewer of the cells
_FEW_CELLS = 0.05  # so small a share of the cells is cheap to refine twice over
# Rounding is tested unless the error is so many times its bound, which ignores resonances.
_FAR_ABOVE_ROUNDING = 100


class Level(NamedTuple):
    """The elements' degree, and the size of the uniform mesh, as for the solver `fem-p4`."""

    degree: int
    size: int


class Reference(NamedTuple):
    solution: FemSolution
    mesh_size: int | None  # of its uniform mesh; None if the mesh is adaptive
    error: Norms  # the estimate of its own
    alignment: float  # the cosine to expect between the gradients of its error and of a row's
    gradient_norm: float  # of the solution itself
    # Its error exceeds the solution, as where elements lock. The estimate is then no bound at all.
    has_failed: bool

    @property
    def l2(self) -> float:
        return self.error.values

    @property
    def h1(self) -> float:
        return math.hypot(*self.error)


def choose_level(equation: Equation, largest_dof: int) -> Level:
    """P4 at twice the resolution of the study's finest solve or more, as far as memory allows."""
    dim = equation.dim
    is_huge_mesh = BY_DEGREE[4]().dof(equation, 1) > _MOST_DOF[dim]
    solver = BY_DEGREE[3 if is_huge_mesh else 4]()
    wanted, size = max(_USUAL_DOF[dim], 2**dim * largest_dof), 1
    while solver.dof(equation, size) < wanted:
        if solver.dof(equation, _next_size(size)) > _MOST_DOF[dim]:
            break
        size = _next_size(size)
    return Level(solver.degree, size)


def _next_size(size: int) -> int:
    """1, 2, 4, 8, 12, 16, 24, 32, ...: few enough that a study which grows keeps its rows."""
    if size < 8:
        return 2 * size
    return size * 4 // 3 if size % 3 == 0 else size * 3 // 2


def solve_reference(equation: Equation, level: Level, kernel: Sequence[Function]) -> Reference:
    """`kernel` spans the solutions with zero data. No error is counted in their directions."""
    mesh = LabelledMesh.of(*equation.domain.triangulation(level.size))
    uniform = Step(mesh, Data(equation, level.degree))
    best = Evidence(uniform, kernel)
    is_concentrated = 0 < len(uniform.marked(_MARKED_SHARE)) < _CONCENTRATED * len(mesh.simplices)
    if is_concentrated:
        dof = max(_ADAPTIVE_DOF[equation.dim], uniform.space.size // 4)  # it grows with the study
        adaptive = Evidence(_adapted(equation, level.degree, dof), kernel)
        best = min(best, adaptive, key=lambda evidence: evidence.discretisation_error.gradient)

    # The test for noise costs another solve, so it is made only where rounding may matter, or
    # quadrature: a concentrated error often comes from rough data.
    may_be_rounding = best.discretisation_error.values < _FAR_ABOVE_ROUNDING * best.rounding_bound
    noise = best.noise() if may_be_rounding or is_concentrated else Norms(0, 0)
    reference = _reference(best, noise, level.size if best.step is uniform else None)
    if best.step is uniform and level.size > 1 and _is_mostly_rounding(best, noise):
        coarser = solve_reference(equation, Level(level.degree, level.size // 2), kernel)
        return min(reference, coarser, key=lambda candidate: math.prod(candidate.error))
    return reference


def _reference(evidence: Evidence, noise: Norms, mesh_size: int | None) -> Reference:
    error = evidence.discretisation_error.at_least(noise)
    noise_share = noise.gradient / error.gradient if error.gradient else 0
    return Reference(
        solution=evidence.step.solution,
        mesh_size=mesh_size,
        error=error,
        alignment=max(evidence.alignment, noise_share),  # noise may point any way
        gradient_norm=evidence.gradient_norm,
        has_failed=error.values > evidence.variation > 0,
    )


def _is_mostly_rounding(evidence: Evidence, noise: Norms) -> bool:
    """Whether cells of twice the size, which round less, may give a smaller error in all."""
    on_larger_cells = 2**evidence.space.degree * evidence.discretisation_error.values
    is_large = noise.values > min(on_larger_cells, evidence.gap.values)
    return is_large and noise.values < evidence.rounding_bound  # more than that is not rounding


def _adapted(equation: Equation, degree: int, dof: int) -> Step:
    """Solve, estimate and refine, from the coarsest mesh until there are `dof` unknowns."""
    step = first_step(equation, degree)
    while step.space.size < dof:
        marked = step.marked(_MARKED_SHARE)
        halvings = 2 if len(marked) < _FEW_CELLS * len(step.space.mesh) else 1
        finer = step.refined(marked, halvings * equation.dim)  # a bisection for each axis
        if not step.space.size < finer.space.size <= _MOST_DOF[equation.dim]:
            break
        step = finer
    return step
