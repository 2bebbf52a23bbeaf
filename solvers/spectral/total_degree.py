"""Galerkin's method on the polynomials of a total degree, above three dimensions.

No product rule is affordable there. The data is projected on the polynomials by weighted least
squares instead (Cohen and Migliorati, 2017), whose error is a fraction of what they cannot hold.
Dirichlet conditions are imposed by Nitsche's method.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import splu

from ...problems.equation import Condition, Equation
from ...problems.geometry.quadrature import sobol_rule
from ..fem.linear_solvers import preconditioned_gmres
from ..fem.solving import floats
from ..protocol import annotated
from ..weak_form import value_type, volume_terms, weak_boundary
from .polynomials import LegendreSeries, Terms, scaled_legendre

Array = np.ndarray
_MOST_STORED = 2e8  # entries of the terms' values


def sample_count(terms: int) -> int:
    return max(8192, 8 * terms)


class Projector:
    """From values at `unit`, points of the unit cube, to the coefficients of their best fit."""

    def __init__(self, terms: Terms) -> None:
        self.terms, dim = terms, terms.degrees.shape[1]
        draws = sobol_rule(np.tile([0.0, 1.0], (dim + 1, 1)), sample_count(len(terms)), 0).points
        # Each point follows the square of one term, which keeps the fit well conditioned.
        degrees = terms.degrees[(draws[:, 0] * len(terms)).astype(int)]
        edges = (1 - np.cos(np.linspace(0, np.pi, 2049))) / 2
        densities = scaled_legendre((edges[1:] + edges[:-1]) / 2, terms.highest) ** 2
        self.unit = np.empty(degrees.shape)
        for degree, density in enumerate(densities):
            shares = np.append(0, np.cumsum(density * np.diff(edges)))
            own = degrees == degree
            self.unit[own] = np.interp(draws[:, 1:][own] * shares[-1], shares, edges)
        fits = len(terms) * len(draws) <= _MOST_STORED
        self._stored = list(terms.tables(self.unit)) if fits else None
        self._weights = np.empty(len(draws))

    def _tables(self) -> Iterable[tuple[slice, Array]]:
        return self._stored or self.terms.tables(self.unit)

    @cached_property
    def _factor(self) -> Any:
        gram = np.zeros((len(self.terms),) * 2, order="F")
        for part, table in self._tables():
            self._weights[part] = 1 / np.einsum("tp,tp->p", table, table)
            weighted = (table * np.sqrt(self._weights[part])).T
            scipy.linalg.blas.dsyrk(1.0, weighted, 1.0, gram, trans=1, overwrite_c=True)
        return scipy.linalg.cho_factor(gram, overwrite_a=True)

    def fit(self, values: Array) -> Array:
        factor = self._factor
        if not np.isfinite(values).all():
            raise ArithmeticError("a coefficient, f or the boundary data is not finite")
        moments = sum(table @ (self._weights * values)[part] for part, table in self._tables())
        return scipy.linalg.cho_solve(factor, moments, check_finite=False)

    def values(self, coefficients: Array) -> Array:
        return np.concatenate([coefficients @ table for _, table in self._tables()])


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
    bounds, terms = equation.domain.bounds, Terms.total(equation.dim, degree)
    widths = np.ptp(bounds, axis=1)
    inside, flat = Projector(terms), Projector(Terms.total(equation.dim - 1, degree))
    slopes: dict[int | None, Any] = {
        a: terms.derivative(a) / widths[a] for a in range(equation.dim)
    }
    slopes[None] = scipy.sparse.eye_array(len(terms), format="csr")
    points = bounds[:, 0] + inside.unit * widths
    products = [
        _Product(term.coefficient(points), slopes[term.trial], slopes[term.test], inside)
        for term in volume_terms(equation)
    ]
    load = inside.fit(equation.f(points)).astype(value_type(equation))
    for condition in equation.boundary:
        for face in map(int, condition.faces):
            own, own_load = _on_face(equation, condition, face, terms, slopes, flat)
            products, load = products + own, load + own_load

    matrix: Any = sum(p.scale * p.coefficient.mean() * (p.test.T @ p.trial) for p in products)
    if floats(equation):  # take the solution of mean zero
        matrix = matrix + scipy.sparse.csr_array(([1.0], ([0], [0])), matrix.shape)
        if equation.b is None:
            load[0] = 0
    varying = [product for product in products if not product.is_constant]
    inverse: Callable[[Array], Array] = splu(matrix.astype(load.dtype).tocsc()).solve
    solved = preconditioned_gmres(
        lambda u: sum((product.varying_part(u) for product in varying), matrix @ u),
        inverse,
        load,
        400,
    )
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
