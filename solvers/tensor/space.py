"""A product of one-dimensional spaces, each with its values at the cells' Gauss-Lobatto points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np
import scipy.sparse
from numpy.polynomial import legendre
from scipy.special import roots_jacobi

from ...problems.geometry.grid import Grid
from ...problems.geometry.quadrature import gauss

Array = np.ndarray


@cache
def lobatto_points(degree: int) -> Array:
    inner = roots_jacobi(degree - 1, 1, 1)[0] if degree > 1 else []
    return (np.array([-1, *inner, 1]) + 1) / 2


@cache
def to_legendre(degree: int) -> Array:
    """From values at the Lobatto points to the coefficients of Legendre's polynomials."""
    return np.linalg.inv(legendre.legvander(2 * lobatto_points(degree) - 1, degree))


@cache
def _slope_coefficients(degree: int) -> Array:
    return 2 * legendre.legder(to_legendre(degree))


def basis(degree: int, x: Array, is_slope: bool = False) -> Array:
    """Lagrange's polynomials, or their slopes, at points of [0, 1]: (points, degree + 1)."""
    coefficients = _slope_coefficients(degree) if is_slope else to_legendre(degree)
    return legendre.legvander(2 * x - 1, len(coefficients) - 1) @ coefficients


@cache
def _cell_matrix(degree: int, test_slope: bool, trial_slope: bool) -> Array:
    x, weights = gauss(degree + 1)
    matrix = (basis(degree, x, test_slope).T * weights) @ basis(degree, x, trial_slope)
    if trial_slope:  # a constant has no slope, to the last digit
        matrix -= np.diag(matrix.sum(axis=1))
    return matrix


def contracted(values: Array, tables: Sequence[Array]) -> Array:
    """Each row of `values` is a tensor; a table (new, old) is applied along each of its axes."""
    for table in tables:
        lines = values.reshape(len(values), table.shape[1], -1).swapaxes(1, 2)
        values = (lines.reshape(-1, table.shape[1]) @ table.T).reshape(len(values), -1)
    return values


@dataclass(frozen=True, eq=False)
class TensorSpace:
    """Nodes are numbered with the last axis varying fastest."""

    grid: Grid
    degree: int

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.degree * cells + 1 for cells in self.grid.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def cell_mass(self) -> Array:
        """The mass matrix of a cell of volume 1."""
        return reduce(np.kron, [_cell_matrix(self.degree, False, False)] * self.grid.dim)

    def nodes(self, axis: int) -> Array:
        edges = self.grid.edges[axis]
        inner = edges[:-1, None] + np.outer(np.diff(edges), lobatto_points(self.degree)[:-1])
        return np.append(inner, edges[-1])

    def line_matrix(self, axis: int, test_slope: bool, trial_slope: bool) -> scipy.sparse.csr_array:
        """The integrals along one axis of the products of its functions, or of their slopes."""
        widths, count = np.diff(self.grid.edges[axis]), self.degree + 1
        scales = widths ** (1 - test_slope - trial_slope)
        entries = np.multiply.outer(scales, _cell_matrix(self.degree, test_slope, trial_slope))
        dofs = self.degree * np.arange(len(widths))[:, None] + np.arange(count)
        return scattered(dofs, entries, self.shape[axis])

    def cell_dofs(self, cells: Array, face: int | None = None) -> Array:
        """The nodes of these cells; or, given a face of the box, of these cells of that face."""
        across, side = (None, 0) if face is None else divmod(face, 2)
        axes = [axis for axis in range(self.grid.dim) if axis != across]
        strides = [math.prod(self.shape[axis + 1 :]) for axis in range(self.grid.dim)]
        first = 0 if across is None else side * (self.shape[across] - 1) * strides[across]
        dofs = np.full((len(cells), 1), first)
        indices = np.unravel_index(cells, [self.grid.shape[axis] for axis in axes]) if axes else ()
        for axis, index in zip(axes, indices, strict=True):
            along = (self.degree * index[:, None] + np.arange(self.degree + 1)) * strides[axis]
            dofs = (dofs[:, :, None] + along[:, None]).reshape(len(cells), -1)
        return dofs


def scattered(dofs: Array, local: Array, size: int) -> scipy.sparse.csr_array:
    """The sum of local matrices (cells, nodes, nodes)."""
    rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None])
    places = rows.astype(np.int32).ravel(), columns.astype(np.int32).ravel()
    return scipy.sparse.csr_array((local.ravel(), places), shape=(size, size))
