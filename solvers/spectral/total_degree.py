"""Galerkin's method on the polynomials of a total degree, above three dimensions.

The data is projected on the polynomials by ever finer rules, until the solution settles.
Dirichlet conditions are imposed by Nitsche's method.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from ...problems.equation import Condition, Equation
from ..data import contrast
from ..fem.linear_solvers import preconditioned_gmres
from ..poles import finite_at
from ..protocol import annotated
from ..weak_form import value_type, weak_boundary
from .polynomials import LegendreSeries, Terms
from .projection import Projector, projectors

Array = np.ndarray
# The change from the last rule, over the error. It is at least twice the finer rule's own share,
# which then adds 3% to the error.
_SETTLED = 0.5
_MOST_ITERATIONS = 400


class _Product(NamedTuple):
    """The mean of coefficient * trial * test over the box or a face, times `scale`."""

    coefficient: Array  # at the projector's points
    trial: Any  # from the solution's coefficients to those of a derivative or a trace
    test: Any
    projector: Projector
    scale: float = 1.0

    @property
    def is_constant(self) -> bool:
        return bool((self.coefficient == self.coefficient[0]).all())

    def varying_part(self, u: Array) -> Array:
        values = (self.coefficient - self.coefficient.mean()) * self.projector.values(
            self.trial @ u
        )
        return self.scale * (self.test.T @ self.projector.fit(values))


def solve(equation: Equation, degree: int) -> LegendreSeries:
    before = None
    for inside, flat in projectors(Terms.total(equation.dim, degree)):
        series = _solve(equation, inside, flat)
        if before is not None and _has_settled(before, series):
            return series
        before = series
    warning = (
        "the data is too rough to be integrated accurately in this many dimensions, so the error"
        " may be the quadrature's and not the method's"
    )
    series.warning = "; ".join(filter(None, [series.warning, warning]))
    return series


def _has_settled(before: LegendreSeries, after: LegendreSeries) -> bool:
    """The error is judged from the highest degrees, in pairs since symmetry empties every other."""
    shells = after.terms.degrees.sum(axis=1)
    sizes = np.bincount(shells, np.abs(after.coefficients) ** 2)[:0:-1]
    highest, lower = np.sqrt([sizes[:2].sum(), sizes[2:4].sum()])
    error = highest * (min(1, highest / lower) if lower > 0 else 0.3)
    change = np.linalg.norm(after.coefficients - before.coefficients)
    rounding = 1e-10 * np.linalg.norm(after.coefficients[1:]) + 1e-13 * abs(after.coefficients[0])
    return bool(change <= _SETTLED * error + rounding)


def _solve(equation: Equation, inside: Projector, flat: Projector) -> LegendreSeries:
    bounds, terms = equation.domain.bounds, inside.terms
    widths = np.ptp(bounds, axis=1)
    slopes: dict[int | None, Any] = {
        a: terms.derivative(a) / widths[a] for a in range(equation.dim)
    }
    slopes[None] = scipy.sparse.eye_array(len(terms), format="csr")
    points = bounds[:, 0] + inside.unit * widths
    products = [
        _Product(finite_at(coefficient, points, bounds), slopes[trial], slopes[test], inside)
        for coefficient, trial, test in equation.terms
    ]
    load = inside.fit(finite_at(equation.f, points, bounds)).astype(value_type(equation))
    for condition in equation.boundary:
        for face in map(int, condition.faces):
            own, own_load = _on_face(equation, condition, face, terms, slopes, flat)
            products, load = products + own, load + own_load

    matrix: Any = sum(p.scale * p.coefficient.mean() * (p.test.T @ p.trial) for p in products)
    if equation.ignores_constants:  # this takes up a load that has no solution
        matrix = matrix + scipy.sparse.csr_array(([matrix[1, 1]], ([0], [0])), matrix.shape)
    varying = [product for product in products if not product.is_constant]
    inverse: Callable[[Array], Array] = splu(matrix.astype(load.dtype).tocsc()).solve

    def operator(u: Array) -> Array:
        return sum((product.varying_part(u) for product in varying), matrix @ u)

    scale = abs(matrix).max(axis=1).toarray().ravel()
    solved = preconditioned_gmres(
        operator, inverse, load, scale, _MOST_ITERATIONS, contrast(equation), not varying
    )
    if equation.ignores_constants:
        solved.x[0] = 0  # the solution of mean zero
    solved = solved._replace(method="splu-gmres" if varying else "splu")
    return annotated(LegendreSeries(bounds, terms, solved.x), solved.remarks())


def _on_face(
    equation: Equation,
    condition: Condition,
    face: int,
    terms: Terms,
    slopes: dict[int | None, Any],
    flat: Projector,
) -> tuple[list[_Product], Array]:
    bounds, (axis, side) = equation.domain.bounds, divmod(face, 2)
    widths = np.ptp(bounds, axis=1)
    points = bounds[:, 0] + np.insert(flat.unit, axis, side, axis=1) * widths
    normals = np.tile((2 * side - 1) * np.eye(equation.dim)[axis], (len(points), 1))
    trace, scale = terms.restriction(face, flat.terms), 1 / widths[axis]
    # Twice what the trace inequality for this degree needs to keep the form positive.
    weak = weak_boundary(equation, condition, points, normals, 4 * (terms.highest + 1) ** 2 * scale)
    load, products = scale * (trace.T @ flat.fit(weak.source)), []
    if weak.mass.any():
        products.append(_Product(weak.mass, trace, trace, flat, scale))
    for along in np.flatnonzero(weak.conormal.any(axis=0)).tolist():
        slope = trace @ slopes[along]
        for pair in ((slope, trace), (trace, slope)):
            products.append(_Product(weak.conormal[:, along], *pair, flat, scale))
        load = load + scale * (slope.T @ flat.fit(weak.flux[:, along]))
    return products, load
