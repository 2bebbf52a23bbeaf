"""Test a problem's data before anything is solved. A failed test raises InputError."""

from collections.abc import Callable

import numpy as np

from .boundary import DerivedData, GivenData
from .box import Box
from .errors import InputError, at, located
from .exact import Exact
from .geometry.domain import length
from .geometry.sampling import boundary_samples, interior_samples, node_samples
from .language.fields import evaluate
from .problem import Problem
from .weak_solution import check_weak_solution

Array = np.ndarray
_SYMBOLIC_TOLERANCE = 1e-8
_DIFFERENCE_TOLERANCE = 1e-4
_LARGEST = np.finfo(float).max ** 0.5


def check_data(problem: Problem) -> list[str]:
    """Returns a line for each test that was passed."""
    points = interior_samples(problem.equation.domain).points
    _check_finite(problem, points)
    _check_diffusion(problem, points)
    passed = ["the data is finite", "A is symmetric positive definite"]
    if problem.exact is not None:
        _check_source(problem, problem.exact, points)
        with located("solution.exact"):
            untested = check_weak_solution(problem, problem.exact, points)
        _check_boundary(problem, problem.exact, points)
        passed += ["f and the boundary data agree with the exact solution", *untested]
    return passed


def _require_finite(values: Array, points: Array) -> None:
    bad = ~np.isfinite(values.reshape(len(points), -1)).all(axis=1)
    if bad.any():
        kind = "finite" if np.iscomplexobj(values) else "finite real"
        raise InputError(
            f"it is not a {kind} number {at(points[bad][0])}; look for a division by zero, an"
            " overflow, or a root or logarithm of a negative number"
        )


def _check_finite(problem: Problem, points: Array) -> None:
    equation, exact = problem.equation, problem.exact
    functions: dict[str, Callable[[Array], Array]] = {
        "equation.A": equation.A,
        "equation.c": equation.c,
    }
    if equation.b is not None:
        functions["equation.b"] = equation.b
    if exact is not None:
        functions["solution.exact"] = exact
        functions["solution.exact (its gradient)"] = lambda x: exact.evaluate(x)[1]
    functions["equation.f"] = source = _source_without_rounding(problem)
    nodes = node_samples(equation.domain)
    for key, function in functions.items():
        with located(key):
            _require_finite(values := function(points), points)
            if (largest := np.abs(values).max()) > _LARGEST:
                raise InputError(
                    f"it reaches {largest:.3g}, too large to square; rescale the problem"
                )
            power = 1 if key.startswith("equation") else 2
            tested = _off_dirichlet_faces(problem, nodes) if key == "equation.f" else nodes
            _require_integrable(function, tested, points, power)
    with located("equation.f"):
        # Test functions vanish on Dirichlet faces, so there f may grow up to distance^(-3/2).
        _require_integrable(source, nodes, points, 1, on_faces=1.5)
    for part in equation.boundary:
        on_part, _, normals = boundary_samples(equation.domain, part.faces)
        assert normals is not None
        with located(f"boundary.{part.name}"):
            _require_finite(
                np.column_stack([part.alpha(on_part), part.value(on_part, normals)]), on_part
            )


def _source_without_rounding(problem: Problem) -> Callable[[Array], Array]:
    """Near a corner, the f derived from a harmonic u is the rounding of huge terms that cancel."""
    equation = problem.equation
    if problem.has_given_source or problem.exact is None:
        return equation.f
    terms = problem.exact.source_terms(equation.A, equation.b, equation.c) or []

    def source(points: Array) -> Array:
        columns = evaluate([equation.f, *terms], points)
        is_rounding = np.abs(columns[:, 0]) < 1e-11 * np.abs(columns[:, 1:]).max(axis=1)
        return np.where(is_rounding, 0, columns[:, 0])

    return source


def _off_dirichlet_faces(problem: Problem, nodes: Array) -> Array:
    domain = problem.equation.domain
    is_off = np.ones(len(nodes), bool)
    for part in problem.equation.boundary:
        if part.kind != "dirichlet":
            continue
        if isinstance(domain, Box):
            axes, sides = np.divmod(part.faces, 2)
            is_off &= (nodes[:, axes] != domain.bounds[axes, sides]).all(axis=1)
        else:
            is_off[domain.face_vertices[part.faces]] = False
    return nodes[is_off]


def _require_integrable(
    function: Callable[[Array], Array],
    nodes: Array,
    inside: Array,
    power: int,
    on_faces: float = 1.0,
) -> None:
    """A singularity at a node, like a corner's, is fine if the function's power has an integral."""
    if not len(nodes):
        return
    singular = nodes[~np.isfinite(function(nodes).reshape(len(nodes), -1)).all(axis=1)]
    if not len(singular):
        return
    node = singular[len(singular) // 2]
    towards = inside[np.argmin(np.linalg.norm(inside - node, axis=1))] - node
    near, nearer = (
        np.abs(function(node + np.outer([1e-2, 1e-4], towards))).reshape(2, -1).max(axis=1)
    )
    spread = np.linalg.matrix_rank(singular - node) if len(singular) > 4 else 0
    codimension = max(on_faces, len(node) - int(spread))
    is_large = not nearer <= 1e3 * np.abs(function(inside)).mean() + 1e-6
    if is_large and not nearer < near * 100 ** (0.98 * codimension / power):
        raise InputError(
            f"it is not finite {at(node)}, and grows too fast there to be integrated; remove the"
            " singularity. If it has a limit there, the formula loses it to rounding: write"
            " expm1(x)/x for (exp(x) - 1)/x, and where(a < b, value, 0) for (a < b)*value"
        )


def _check_diffusion(problem: Problem, points: Array) -> None:
    points = np.vstack([points, node_samples(problem.equation.domain)[:20_000]])
    matrices = problem.equation.A(points)
    is_finite = np.isfinite(matrices).all(axis=(1, 2))
    points, matrices = points[is_finite], matrices[is_finite]
    sizes = np.abs(matrices).max(axis=(1, 2))
    skew = np.abs(matrices - matrices.swapaxes(1, 2)).max(axis=(1, 2)) > 1e-12 * sizes
    if skew.any():
        raise InputError(
            f"equation.A: it is not symmetric {at(points[skew][0])}; make A[i][j] equal A[j][i]"
        )
    least = np.linalg.eigvalsh(matrices)[:, 0]
    if (least <= 1e-14 * sizes).any():
        raise InputError(
            f"equation.A: it is not positive definite {at(points[least.argmin()])}, where an"
            f" eigenvalue is {least.min():.3g}; the equation must be elliptic, so mind the sign in"
            " -div(A grad u)"
        )


def _require_agreement(
    given: Array, terms: Array, points: Array, is_symbolic: bool, fix: str, floor: float = 0.0
) -> None:
    """The columns of `terms` must sum to `given`. Differences may fail at a few kinks."""
    expected, size = terms.sum(axis=1), np.abs(terms).sum(axis=1)
    tolerance = _SYMBOLIC_TOLERANCE if is_symbolic else _DIFFERENCE_TOLERANCE
    excess = np.abs(given - expected) - tolerance * (size + size.mean() + floor)
    if (excess > 0).mean() > (0 if is_symbolic else 0.02):
        worst = np.nanargmax(excess)
        raise InputError(
            f"it does not agree with the exact solution: {at(points[worst])} it is"
            f" {given[worst]:.9g}, but the solution needs {expected[worst]:.9g}; {fix}"
        )


def _check_source(problem: Problem, exact: Exact, points: Array) -> None:
    equation = problem.equation
    widths = np.ptp(equation.domain.bounds, axis=1)
    values, gradients = exact.evaluate(points)
    # Sizes that the terms could have, against which a difference of zeros is judged.
    slope = float(np.abs(gradients).mean() + np.abs(values).mean() / widths.max())
    curvature = slope * float(np.abs(equation.A(points)).mean()) / widths.max()

    def difference(function: Callable[[Array], Array], axis: int) -> Array:
        step = 1e-6 * widths[axis] * np.eye(len(widths))[axis]
        return (function(points + step) - function(points - step)) / (2 * step[axis])

    def flux(x: Array) -> Array:
        return equation.A.times(x, exact.evaluate(x)[1])

    if problem.has_given_gradient:
        for axis in range(problem.dim):
            with located(f"gradient[{axis}]"):
                slopes = difference(exact, axis)[:, None]
                _require_agreement(gradients[:, axis], slopes, points, False, "correct it", slope)
    if problem.has_given_source:
        fields = exact.source_terms(equation.A, equation.b, equation.c)
        if fields is None:
            columns = [-difference(flux, axis)[:, axis] for axis in range(problem.dim)]
            if equation.b is not None:
                columns += list((equation.b(points) * gradients).T)
            terms = np.column_stack([*columns, equation.c(points) * values])
        else:
            terms = evaluate(fields, points)
        convection = " + b . grad u" if equation.b else ""
        fix = (
            f"correct it (the equation is -div(A grad u){convection} + c u = f), or leave it out to"
            " have it derived"
        )
        with located("equation.f"):
            _require_agreement(
                equation.f(points), terms, points, fields is not None, fix, curvature
            )


def _check_boundary(problem: Problem, exact: Exact, inside: Array) -> None:
    equation = problem.equation
    values, gradients = exact.evaluate(inside)
    for part in equation.boundary:
        if isinstance(part.value, GivenData):
            points, _, normals = boundary_samples(equation.domain, part.faces)
            assert normals is not None
            needed = DerivedData(exact, part.kind, part.alpha, equation.A, length(equation.domain))(
                points, normals
            )
            typical = values if part.kind == "dirichlet" else equation.A.times(inside, gradients)
            fix = "correct it (normals point outward), or leave it out to have it derived"
            with located(f"boundary.{part.name}.value"):
                given = part.value(points, normals)
                _require_agreement(
                    given, needed[:, None], points, True, fix, float(np.abs(typical).mean())
                )
