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
from ..fem.linear_solvers import Solved, preconditioned_gmres, prefers_factors
from ..fem.solving import level, nodal_values, require_finite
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
    if can_factorise and not system.is_separable and prefers_factors(system.data.contrast):
        return _factorised(system, integrals)
    solved = _iterated(system, integrals, _PATIENCE if can_factorise else 20 * _PATIENCE)
    return _factorised(system, integrals) if can_factorise and not solved.is_accurate else solved


def _free_nodes(system: TensorSystem) -> tuple[tuple[slice, ...], Array]:
    """Along each axis; and as a mask of all the nodes."""
    ends = zip(system.is_fixed, system.space.shape, strict=True)
    free = tuple(slice(int(lower), count - int(upper)) for (lower, upper), count in ends)
    is_free = np.zeros(system.space.shape, bool)
    is_free[free] = True
    return free, is_free.ravel()


def _factorised(system: TensorSystem, integrals: Array | None) -> Solved:
    is_fixed, scale = ~_free_nodes(system)[1], system.scale()
    parts = System(
        system.matrix(), system.load, is_fixed, system.values, scale, system.on_constants
    )
    return nodal_values(parts, system.data, None, integrals)


def _iterated(system: TensorSystem, integrals: Array | None, iterations: int) -> Solved:
    free, is_free = _free_nodes(system)
    offset = level(system.load, system.values[~is_free], system.on_constants)
    lifted = np.where(is_free, 0, system.values - offset)
    load = (system.load - offset * system.on_constants - system @ lifted)[is_free]
    require_finite(load)
    if not load.size:
        return Solved(system.values, "none", 0.0)
    unit = (system.mean_diffusion * (math.pi / np.ptp(system.data.bounds, axis=1)) ** 2).min()

    def extended(x: Array) -> Array:
        whole = np.zeros(len(is_free), x.dtype)
        whole[is_free] = x
        return whole

    def operator(x: Array) -> Array:
        result = (system @ extended(x))[is_free]
        if integrals is None:
            return result
        # This gives constants the eigenvalue `unit`, and takes up a load that has no solution.
        return result + unit * integrals * (integrals @ x) / integrals.sum()

    inverse, is_resonant = _separable_inverse(system, free, unit, integrals is not None)
    if is_resonant:  # no solution can meet the load's part along the kernel
        load = operator(inverse(load))
    scale, contrast, is_exact = system.scale()[is_free], system.data.contrast, system.is_separable
    solved = preconditioned_gmres(operator, inverse, load, scale, iterations, contrast, is_exact)
    values = np.where(is_free, extended(solved.x) + offset, system.values)
    if integrals is not None:
        values -= integrals @ values / integrals.sum()
    method = "diagonalisation" if system.is_separable else "diagonalisation-gmres"
    return solved._replace(x=values, method=method)


def _separable_inverse(
    system: TensorSystem, free: tuple[slice, ...], unit: float, ignores_constants: bool
) -> tuple[Callable[[Array], Array], bool]:
    """And whether it leaves out a kernel. `unit` is the size of the lowest eigenvalues."""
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
    if ignores_constants:
        spectrum[np.abs(spectrum).argmin()] = unit
    if system.is_separable:  # of many solutions, take the least
        spectrum[np.abs(spectrum) < 1e-11 * max(unit, abs(system.mean_reaction))] = np.inf
    else:  # the means may be at a resonance that the problem is not
        spectrum[np.abs(spectrum) < 1e-3 * unit] = 1e-3 * unit
    is_resonant = not np.isfinite(spectrum).all()
    return lambda right: along_axes(backward, along_axes(forward, right) / spectrum), is_resonant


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
