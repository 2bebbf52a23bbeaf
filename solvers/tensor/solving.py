"""Solve a tensor system by fast diagonalisation (Lynch, Rice and Thomas, 1964).

An operator that separates is inverted through the eigenvectors of its one-dimensional factors. For
any other, the nearest one that separates preconditions GMRES; a sparse factorisation stands by.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from ..fem.assembly import System
from ..fem.linear_solvers import Solved, preconditioned_gmres
from ..fem.solving import nodal_values
from .assembly import TensorSystem, along_axes

Array = np.ndarray
_FEW_ENTRIES = 60_000  # so small a matrix is factorised sooner than GMRES is set up
_MOST_ENTRIES = 40_000_000
_MOST_NODES_AN_AXIS = 3000
_PATIENCE = 150  # iterations, before a factorisation is preferred


def solve(system: TensorSystem) -> Solved:
    space = system.space
    integrals = system.integrals if system.data.equation.ignores_constants else None
    entries = len(space.grid) * (space.degree + 1) ** (2 * space.grid.dim)
    is_small = entries <= _FEW_ENTRIES and not system.is_separable
    if space.grid.dim == 1 or is_small or max(space.shape) > _MOST_NODES_AN_AXIS:
        return _factorised(system, integrals)
    can_factorise = entries <= _MOST_ENTRIES
    solved = _iterated(system, integrals, _PATIENCE if can_factorise else 20 * _PATIENCE)
    return _factorised(system, integrals) if can_factorise and not solved.is_accurate else solved


def _free_nodes(system: TensorSystem) -> tuple[slice, ...]:
    ends = zip(system.is_fixed, system.space.shape, strict=True)
    return tuple(slice(int(lower), count - int(upper)) for (lower, upper), count in ends)


def _factorised(system: TensorSystem, integrals: Array | None) -> Solved:
    matrix, fixed = system.matrix(), np.ones(system.space.shape, bool)
    fixed[_free_nodes(system)] = False
    scale, is_symmetric = (
        abs(matrix).max(axis=1).toarray().ravel(),
        system.data.equation.is_symmetric,
    )
    parts = System(matrix, system.load, fixed.ravel(), system.values, scale, is_symmetric)
    return nodal_values(parts, None, integrals)


def _iterated(system: TensorSystem, integrals: Array | None, iterations: int) -> Solved:
    shape, free = system.space.shape, _free_nodes(system)
    load = system.load - system @ system.values
    if integrals is not None:
        load = load - load.sum() * integrals / integrals.sum()
    if not np.isfinite(load).all():
        raise ArithmeticError("f or the boundary data is not finite at a point of the mesh")
    load = load.reshape(shape)[free]
    if not load.size:
        return Solved(system.values, "none", 0.0)

    def extended(x: Array) -> Array:
        whole = np.zeros(shape, x.dtype)
        whole[free] = x.reshape(load.shape)
        return whole.ravel()

    def operator(x: Array) -> Array:
        return (system @ extended(x)).reshape(shape)[free].ravel()

    inverse = _separable_inverse(system, free, integrals is not None)
    solved = preconditioned_gmres(operator, inverse, load.ravel(), iterations)
    method = "diagonalisation" if system.is_separable else "diagonalisation-gmres"
    return Solved(system.values + extended(solved.x), method, solved.residual)


def _separable_inverse(
    system: TensorSystem, free: tuple[slice, ...], is_floating: bool
) -> Callable[[Array], Array]:
    lengths = np.ptp(system.data.bounds, axis=1)
    unit = (system.mean_diffusion * (math.pi / lengths) ** 2).min()
    factors: dict[tuple, tuple[Array, Array, Array]] = {}
    keys = []
    for axis, own in enumerate(free):
        diffusion, alpha = system.mean_diffusion[axis], system.mean_alpha[axis]
        keys.append(
            (system.space.grid.edges[axis].tobytes(), own.start, own.stop, diffusion, *alpha)
        )
        if keys[-1] not in factors:
            mass, stiffness = (_dense(system.line_matrix(axis, s, s)) for s in (False, True))
            line = (diffusion * stiffness).astype(alpha.dtype)
            line[[0, -1], [0, -1]] += alpha
            factors[keys[-1]] = _diagonalised(line[own, own], mass[own, own], unit)
    values, backward, forward = zip(*(factors[key] for key in keys), strict=True)
    spectrum = (reduce(np.add.outer, values) + system.mean_reaction).ravel()
    if system.is_separable or is_floating:  # of many solutions, take the least
        spectrum[np.abs(spectrum) < 1e-11 * max(unit, abs(system.mean_reaction))] = np.inf
        if is_floating:
            spectrum[np.abs(spectrum).argmin() if np.isfinite(spectrum).all() else []] = np.inf
    else:  # the means may be at a resonance that the problem is not
        spectrum[np.abs(spectrum) < 1e-3 * unit] = 1e-3 * unit
    return lambda right: along_axes(backward, along_axes(forward, right) / spectrum)


def _dense(matrix: Any) -> Array:
    return matrix.toarray() if scipy.sparse.issparse(matrix) else matrix


def _diagonalised(line: Array, mass: Array, shift: float) -> tuple[Array, Array, Array]:
    """The eigenvalues and eigenvectors V of line = lambda mass, and the inverse of mass V."""
    if line.imag.any():
        values, vectors = np.linalg.eig(np.linalg.solve(mass, line))
        return values, vectors, np.linalg.inv(mass @ vectors)
    try:
        # This way round, the lowest eigenvalues are the accurate ones.
        inverses, vectors = scipy.linalg.eigh(mass, line.real + shift * mass)
        inverses = inverses.clip(1e-17 * inverses.max())
        values, vectors = 1 / inverses - shift, vectors / np.sqrt(inverses)
    except np.linalg.LinAlgError:  # a negative alpha
        values, vectors = scipy.linalg.eigh(line.real, mass)
    return values, vectors, vectors.T
