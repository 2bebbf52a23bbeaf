"""The checks of `ogabench check`, which also precede each run."""

from dataclasses import dataclass, field
from os import PathLike

import numpy as np

from ogabench.problems.checks.data import check_data
from ogabench.problems.checks.mesh_listing import mesh_listing
from ogabench.problems.equation import Equation
from ogabench.problems.errors import InputError, located
from ogabench.problems.features import boundary_jump
from ogabench.problems.problem import Problem
from ogabench.problems.registry import get_problem

from .spectrum import spectrum, uniqueness
from .squares import Function

_NEARLY_SINGULAR = 1e-2
_STRONG_OUTFLOW = 10  # a Péclet number, over the whole domain


@dataclass
class Checked:
    notes: list[str]  # what was found to be in order, or could not be decided
    warnings: list[str] = field(default_factory=list)
    nearest_eigenvalue: float | complex | None = None
    kernel: tuple[Function, ...] = ()


def check(problem: str | PathLike[str] | Problem) -> Checked:
    """Test a problem's data, and whether its solution is unique, as `ogabench check` does.

    Raises InputError if it cannot be solved as it stands. The result has `notes` (what is in
    order), `warnings`, and `nearest_eigenvalue` (the operator's nearest to zero, or None).

    >>> ogabench.check("example1").nearest_eigenvalue
    -1.0
    >>> ogabench.check("example5").warnings
    ['the solution is not unique: the operator is singular, with a kernel of dimension 2']
    """
    problem = get_problem(problem)
    equation = problem.equation
    with located(problem.source or problem.name):
        checked = Checked(mesh_listing(equation) + check_data(problem))
        checked.warnings += [*dict.fromkeys(problem.warnings), *equation.domain.warnings]
        if problem.exact is None and problem.dim > 3:
            raise InputError(
                "solution.exact: it is missing, and above three dimensions there is no finite"
                " element reference to measure errors against; give an exact solution"
            )
    fixed = [(part.faces, part.value) for part in equation.boundary if part.kind == "dirichlet"]
    if problem.exact is None and (point := boundary_jump(equation.domain, fixed)) is not None:
        place = ", ".join(f"{x:.4g}" for x in point)
        checked.warnings.append(
            f"the Dirichlet data jumps at ({place}), so every H1 error is truly infinite; compare"
            " L2 errors, or smooth the jump"
        )
    if _is_held_only_downstream(equation):
        checked.warnings.append(
            "the operator is nearly singular, which magnifies errors: only outflow faces fix the"
            " solution's level; put a Dirichlet or Robin condition on the inflow"
        )
        return checked
    found = spectrum(equation)
    if found is None:
        checked.notes.append(
            uniqueness(equation)
            or "how near the operator is to singular is not known: its eigenvalues near zero are"
            " too costly to resolve"
        )
        return checked
    checked.nearest_eigenvalue, checked.kernel = found.nearest, found.kernel
    if found.kernel:
        checked.warnings.append(
            "the solution is not unique: the operator is singular, with a kernel of dimension"
            f" {len(found.kernel)}"
        )
        if problem.exact is None and equation.b is not None:
            checked.warnings.append(
                "there may be no solution: f and the boundary data must be orthogonal to the"
                " adjoint's kernel, which is not checked with convection"
            )
        elif problem.exact is None and not all(
            _is_compatible(equation, mode) for mode in found.kernel
        ):
            checked.warnings.append(
                "no solution exists: f and the boundary data are not orthogonal to the kernel"
                " (with c = 0 and Neumann data, their integrals must sum to zero)"
            )
    elif abs(found.nearest) < _NEARLY_SINGULAR * found.unit:
        checked.warnings.append(
            f"the operator is nearly singular (an eigenvalue is {found.nearest:.3g}), which"
            " magnifies errors"
        )
    else:
        checked.notes.append(
            f"the solution is unique: the eigenvalue nearest zero is {found.nearest:.4g}"
        )
    return checked


def _is_held_only_downstream(equation: Equation) -> bool:
    """Against the flow, a condition acts over A / |b| alone: an eigenvalue is like exp(-Péclet)."""
    if equation.b is None or equation.c.constant != 0:
        return False
    peclets = []
    for part in equation.boundary:
        if part.kind == "dirichlet" or part.alpha.constant != 0:
            points, _, normals = equation.domain.boundary_samples(part.faces)
            depths = np.abs(normals) @ np.ptp(equation.domain.bounds, axis=1)
            diffusion = (equation.A.times(points, normals) * normals).sum(axis=1)
            peclets.append(((equation.b(points) * normals).sum(axis=1) * depths / diffusion).min())
    return bool(peclets) and min(peclets) > _STRONG_OUTFLOW


def _is_compatible(equation: Equation, mode: Function) -> bool:
    """The Fredholm condition: the load must vanish on the kernel."""
    points, weights, _ = equation.domain.samples()
    terms = [weights * equation.f(points) * mode.evaluate(points)[0]]
    for part in equation.boundary:
        points, weights, normals = equation.domain.boundary_samples(part.faces)
        tested, gradients = mode.evaluate(points)
        if part.kind == "dirichlet":
            tested = -(equation.A.times(points, gradients) * normals).sum(axis=1)
        terms.append(weights * part.value(points, normals) * tested)
    load = np.concatenate(terms)
    return bool(abs(load.sum()) <= 1e-2 * np.abs(load).sum())
