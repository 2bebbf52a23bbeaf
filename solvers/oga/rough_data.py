"""Weights for an f or a c with narrow features, which a plain rule would miss or overrate.

They are integrated as for finite elements, against the polynomials that interpolate at each cell's
Gauss points. So each still is a weight at each of those points.
"""

from functools import reduce

import numpy as np

from ...problems.box import Box
from ...problems.equation import Equation
from ...problems.geometry.grid import Grid
from ...problems.geometry.quadrature import gauss_lagrange
from ..data import Data
from ..weak_form import value_type
from .quadrature import Quadrature

Array = np.ndarray


def with_care(
    equation: Equation, quadrature: Quadrature, source: Array, mass: Array
) -> tuple[Array, Array]:
    """The rule's weights times f and times c, replaced where those are rough and this is a box."""
    domain, points = quadrature.domain(equation), quadrature.points
    c, dim = equation.c, equation.dim
    if not isinstance(domain, Box) or dim > 3 or not quadrature.cells:
        return source, mass
    data = Data(equation, points - 1)
    rough = [
        own for own in (equation.f, c) if own.constant is None and data.features_of([own]).narrow
    ]
    if not rough:
        return source, mass
    grid = Grid(tuple(domain.grid(quadrature.cells)))
    weights = np.zeros((2, len(grid), points**dim), value_type(equation))
    for batch in data.volume(grid, [c] if c in rough else [], equation.f):
        assert batch.load is not None
        lagrange = reduce(np.kron, [gauss_lagrange(points, nodes) for nodes in batch.rule.nodes])
        weights[0, batch.numbers] = batch.load @ lagrange
        if c in batch.weights:
            weights[1, batch.numbers] = batch.weights[c] @ lagrange
    if data.inaccurate:  # as when f has no integral, along a Dirichlet face
        return source, mass
    by_axis = np.arange(2 * dim).reshape(2, dim).T.ravel()
    of_f, of_c = (
        own.reshape(*grid.shape, *[points] * dim).transpose(by_axis).ravel() for own in weights
    )
    if c in rough:
        return of_f, of_c if c.is_complex else of_c.real
    # A large constant in u must meet the same weights of c in the load as in the form.
    return of_f + data.offset * (mass - of_c), mass
