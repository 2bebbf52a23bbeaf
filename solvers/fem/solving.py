"""From an assembled system to its solution, for every method that has nodal values."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..data import Data
from . import linear_solvers
from .assembly import System

Array = np.ndarray


def level(load: Array, fixed_values: Array, on_constants: Array) -> Any:
    """A guess at the solution's mean. Solving for the rest loses no digits to a large offset.

    It moves with the solution: in kelvin it is 273.15 more than in degrees Celsius.
    """
    if len(fixed_values):
        return fixed_values.mean()
    # Testing with 1 leaves the integral of c u and alpha u. With mixed signs that tells nothing.
    total = on_constants.sum()
    return load.sum() / total if abs(total) > np.abs(on_constants).sum() / 2 else 0.0


def require_finite(load: Array) -> None:
    if not np.isfinite(load).all():
        raise ArithmeticError("f or the boundary data is not finite at a point of the mesh")


def nodal_values(
    system: System,
    data: Data,
    dim: int | None,
    integrals: Array | None,
    keys: Callable[[], Array] | None = None,
) -> linear_solvers.Solved:
    """With the basis functions' `integrals`, the solution of mean zero.

    `keys` may give an order of elimination.
    """
    matrix, load, fixed, values, scale, on_constants = system
    is_symmetric = data.equation.is_symmetric
    means = None if integrals is None else integrals / integrals.sum()
    if means is not None and is_symmetric:
        load, fixed[0] = load - load.sum() * means, True
    elif means is not None:
        # The equation that is dropped should be one that the others imply firmly: at the inflow.
        fixed[matrix.sum(axis=0).real.argmin()] = True
    offset = level(load, values[fixed], on_constants)
    load = load - offset * on_constants
    if fixed.any():
        load, scale = (load - matrix @ np.where(fixed, values - offset, 0))[~fixed], scale[~fixed]
        matrix = matrix[~fixed][:, ~fixed]
    require_finite(load)
    order = None if keys is None else lambda: np.argsort(keys()[~fixed])
    solved = linear_solvers.solve(matrix, load, scale, dim, order, is_symmetric, data.contrast)
    values[~fixed] = solved.x + offset
    return solved._replace(x=values if means is None else values - means @ values)
