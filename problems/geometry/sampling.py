"""Fixed points, spread over a domain and its boundary, at which data is inspected."""

import numpy as np

from ..box import Box
from .domain import Domain
from .quadrature import Rule, sobol_rule

Array = np.ndarray
_CELLS = {1: 1024, 2: 48, 3: 12}


def interior_samples(domain: Domain) -> Rule:
    if domain.dim > 3:
        return sobol_rule(domain.bounds, 8192, seed=7)
    return domain.rule(_CELLS[domain.dim], 2)


def boundary_samples(domain: Domain, faces: Array) -> Rule:
    if isinstance(domain, Box) and domain.dim > 3:
        return domain.sobol_boundary_rule(faces, 256, seed=7)
    return domain.boundary_rule(faces, _CELLS[domain.dim], 2)


def node_samples(domain: Domain) -> Array:
    """Corners and round positions, where singularities tend to be and Gauss points never are."""
    if not isinstance(domain, Box):
        return domain.simplices.vertices
    grids = np.meshgrid(*domain.grid({1: 240, 2: 120, 3: 20}.get(domain.dim, 2)))
    return np.stack(grids).reshape(domain.dim, -1).T
