"""The load of a source with narrow features, which a plain rule would miss or overrate.

It is integrated as for finite elements, against the polynomials that interpolate at each cell's
Gauss points. So it still is a weight at each of those points.
"""

from functools import reduce

import numpy as np

from ...problems.box import Box
from ...problems.equation import Equation
from ...problems.geometry.grid import Grid
from ...problems.geometry.quadrature import Rule, gauss_lagrange
from ..data import Data
from ..poles import finite_at

Array = np.ndarray


def rough_source(equation: Equation, rule: Rule, cells: int, points: int) -> Array | None:
    """In the order of the box's tensor rule. None if the source is smooth, or this is no box."""
    domain, dim = equation.domain, equation.dim
    if not isinstance(domain, Box) or dim > 3 or not cells or equation.f.constant is not None:
        return None
    data = Data(equation, points - 1)
    if not data.features_of([equation.f]).narrow:
        return None
    grid = Grid(tuple(domain.grid(cells)))
    loads = np.zeros((len(grid), points**dim), complex if equation.is_complex else float)
    for batch in data.volume(grid, [], equation.f):
        assert batch.load is not None
        load = batch.load - data.offset * batch.weights[equation.c] if data.offset else batch.load
        tables = [gauss_lagrange(points, nodes) for nodes in batch.rule.nodes]
        loads[batch.numbers] = load @ reduce(np.kron, tables)
    if data.inaccurate:  # as when it has no integral, along a Dirichlet face
        return None
    by_axis = np.arange(2 * dim).reshape(2, dim).T.ravel()
    source = loads.reshape(*grid.shape, *[points] * dim).transpose(by_axis).ravel()
    if data.offset:  # a large constant in u must meet c at the same points as in the form
        source += data.offset * rule.weights * finite_at(equation.c, rule.points, domain.bounds)
    return source
