"""From an assembled system to its solution, for every method that has nodal values."""

from collections.abc import Callable

import numpy as np

from . import linear_solvers
from .assembly import System

Array = np.ndarray


def nodal_values(
    system: System,
    dim: int | None,
    integrals: Array | None,
    keys: Callable[[], Array] | None = None,
) -> linear_solvers.Solved:
    """With the basis functions' `integrals`, the solution of mean zero.

    `keys` may give an order of elimination.
    """
    matrix, load, fixed, values, scale, is_symmetric = system
    means = None if integrals is None else integrals / integrals.sum()
    if means is not None:
        fixed[0] = True
        if is_symmetric:  # only then must the load vanish on constants
            load = load - load.sum() * means
    if fixed.any():
        load, scale = (load - matrix @ values)[~fixed], scale[~fixed]
        matrix = matrix[~fixed][:, ~fixed]
    if not np.isfinite(load).all():
        raise ArithmeticError("f or the boundary data is not finite at a point of the mesh")
    order = None if keys is None else lambda: np.argsort(keys()[~fixed])
    solved = linear_solvers.solve(matrix, load, scale, dim, order, is_symmetric)
    values[~fixed] = solved.x
    return solved._replace(x=values if means is None else values - means @ values)
