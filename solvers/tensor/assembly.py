"""The Galerkin system on a tensor space, kept in factors: it is applied without being formed."""

from collections.abc import Sequence
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...problems.equation import Condition, Term
from ...problems.geometry.cells import Cells
from ...problems.geometry.grid import Grid
from ...problems.geometry.quadrature import lattice
from ..data import Data, Weighted, boundary_values
from ..fem.streamlines import CellMoments, Geometry, streamline_terms
from ..weak_form import value_type
from .space import TensorSpace, basis, contracted, lobatto_points, scattered

Array = np.ndarray
_DENSE_UP_TO = 300


class Product(NamedTuple):
    """A term with a constant coefficient: a Kronecker product of a matrix for each axis."""

    factor: Any
    matrices: list[Any]


class Piece(NamedTuple):
    """A term with a varying coefficient, on some cells or faces."""

    dofs: Array
    tests: list[Array]  # for each axis: (points, nodes)
    trials: list[Array]
    weights: Array  # (cells, points)

    def local_matrices(self) -> Array:
        pairs = zip(self.tests, self.trials, strict=True)
        tables = [
            (test[:, :, None] * trial[:, None]).reshape(len(test), -1).T for test, trial in pairs
        ]
        count, axes = self.dofs.shape[1], len(tables)
        local = contracted(self.weights, tables).reshape(-1, *[t.shape[1] for t in 2 * self.tests])
        order = [0, *range(1, 2 * axes, 2), *range(2, 2 * axes + 1, 2)]
        return local.transpose(order).reshape(-1, count, count)


def along_axes(matrices: Sequence[Any], values: Array) -> Array:
    """The Kronecker product of the matrices, times a vector."""
    for matrix in matrices:
        values = (matrix @ values.reshape(matrix.shape[1], -1)).T
    return values.ravel()


class TensorSystem:
    def __init__(self, space: TensorSpace, data: Data, supg: bool = False) -> None:
        self.space, self.data, equation = space, data, data.equation
        self.products: list[Product] = []
        self.pieces: list[Piece] = []
        self.load, self.values = np.zeros((2, space.size), value_type(equation))
        self.streamlines: scipy.sparse.csr_array | None = None
        self._moments = None
        if supg and not equation.is_symmetric:
            volumes = space.grid.boxes(np.arange(len(space.grid)))[1].prod(axis=1)
            self._moments = CellMoments(equation, np.outer(volumes, space.cell_mass.sum(axis=1)))
        self.on_constants = np.zeros_like(self.load)  # as in `fem.assembly.System`
        self.is_fixed = np.zeros((equation.dim, 2), bool)  # the Dirichlet faces
        self.line_matrix = cache(self._line_matrix)
        # The nearest operator that separates: by axis, the mean A and the mean alpha at each end.
        self.mean_diffusion, self.mean_reaction = np.zeros(equation.dim), 0.0
        self.mean_alpha = np.zeros((equation.dim, 2), value_type(equation))
        self.is_separable = True
        for condition in equation.boundary:
            for face in map(int, condition.faces):
                if condition.kind == "dirichlet":
                    self._fix(condition, face)
                else:
                    self._add_flux(condition, face)
        self._add_volume()
        if self._moments:
            self._add_streamlines(self._moments)

    @property
    def integrals(self) -> Array:
        """Of the basis functions."""
        masses = [self.line_matrix(axis, False, False) for axis in range(self.space.grid.dim)]
        return along_axes(masses, np.ones(self.space.size))

    def __matmul__(self, u: Array) -> Array:
        result = np.zeros(len(u), np.result_type(u, self.load))
        for factor, matrices in self.products:
            result += factor * along_axes(matrices, u)
        for dofs, tests, trials, weights in self.pieces:
            tested = contracted(weights * contracted(u[dofs], trials), [test.T for test in tests])
            np.add.at(result, dofs.ravel(), tested.ravel())
        return result if self.streamlines is None else result + self.streamlines @ u

    def scale(self) -> Array:
        """The sizes of the terms' diagonals, added up. It is positive for any sign of c."""
        total = np.zeros(self.space.size)
        for factor, matrices in self.products:
            total += np.abs(factor * reduce(np.kron, [matrix.diagonal() for matrix in matrices]))
        for dofs, tests, trials, weights in self.pieces:
            products = [(test * trial).T for test, trial in zip(tests, trials, strict=True)]
            np.add.at(total, dofs.ravel(), np.abs(contracted(weights, products)).ravel())
        return total if self.streamlines is None else total + np.abs(self.streamlines.diagonal())

    def matrix(self) -> scipy.sparse.csr_array:
        parts = [
            factor * reduce(scipy.sparse.kron, map(scipy.sparse.csr_array, matrices))
            for factor, matrices in self.products
        ]
        by_cells: dict[int, tuple[Array, Array | float]] = {}
        for piece in self.pieces:
            earlier = by_cells.get(id(piece.dofs), (piece.dofs, 0.0))[1]
            by_cells[id(piece.dofs)] = piece.dofs, earlier + piece.local_matrices()
        parts += [scattered(dofs, np.asarray(m), self.space.size) for dofs, m in by_cells.values()]
        if self.streamlines is not None:
            parts.append(self.streamlines)
        return scipy.sparse.csr_array(sum(parts[1:], parts[0]), dtype=self.load.dtype)

    def _line_matrix(self, axis: int, test_slope: bool, trial_slope: bool) -> Any:
        matrix = self.space.line_matrix(axis, test_slope, trial_slope)
        is_dense = matrix.shape[0] <= _DENSE_UP_TO or self.space.grid.shape[axis] <= 4
        return matrix.toarray() if is_dense else matrix

    def _add_volume(self) -> None:
        grid, equation = self.space.grid, self.data.equation
        terms = equation.terms
        varying = [term for term in terms if term.coefficient.constant is None]
        for term in terms:
            if (factor := term.coefficient.constant) is not None:
                slopes = [(axis, term.test == axis, term.trial == axis) for axis in range(grid.dim)]
                self.products.append(Product(factor, [self.line_matrix(*own) for own in slopes]))
                self._add_mean(term, factor)
                if term.trial is None:
                    self.on_constants += factor * self.integrals
        self.is_separable &= not varying and all(term.test == term.trial for term in terms)
        source = equation.f if equation.f.constant is None else None
        if equation.f.constant:
            self.load += equation.f.constant * self.integrals
        fields = [term.coefficient for term in varying]
        volume = np.ptp(self.data.bounds, axis=1).prod()
        for batch in self.data.volume(grid, fields, source, self._vanishing):
            dofs, widths = self.space.cell_dofs(batch.numbers), grid.boxes(batch.numbers)[1]
            self._add_tested(self.load, dofs, batch, batch.load)
            if self._moments:
                tables = [table.T for table in self._tables(batch, None)]
                self._moments.record(batch, partial(contracted, tables=tables))
            for term in varying:
                weights = batch.weights[term.coefficient]
                self._add_mean(term, weights.sum() / volume)
                if term.trial is None:
                    self._add_tested(self.on_constants, dofs, batch, weights)
                for axis in (term.test, term.trial):
                    weights = weights if axis is None else weights / widths[:, axis, None]
                tests, trials = self._tables(batch, term.test), self._tables(batch, term.trial)
                self.pieces.append(Piece(dofs, tests, trials, weights))

    def _add_streamlines(self, moments: CellMoments) -> None:
        space, dim, cells = self.space, self.space.grid.dim, np.arange(len(self.space.grid))
        nodes, identity = lobatto_points(space.degree), np.eye(space.degree + 1)
        slope = basis(space.degree, nodes, is_slope=True)
        slopes = [
            reduce(np.kron, [slope if a == b else identity for a in range(dim)]) for b in range(dim)
        ]
        lower, widths = space.grid.boxes(cells)
        boxes, maps = Cells.boxes(lower, widths), np.eye(dim) / widths[:, None]
        points = boxes.shared_points(lattice([nodes.clip(1e-6, 1 - 1e-6)] * dim))
        geometry = Geometry(boxes, points, maps, np.array(slopes), space.cell_mass, space.degree)
        local, load = streamline_terms(self.data, geometry, moments, slice(None))
        self.streamlines = scattered(space.cell_dofs(cells), local, space.size)
        self.on_constants += self.streamlines.sum(axis=1)
        np.add.at(self.load, space.cell_dofs(cells), load)

    def _add_mean(self, term: Term, value: Any) -> None:
        if term.test is None and term.trial is None:
            self.mean_reaction += value
        elif term.test == term.trial:
            self.mean_diffusion[term.test] += value.real

    def _tables(self, batch: Weighted, slope: int | None) -> list[Array]:
        nodes = enumerate(batch.rule.nodes)
        return [basis(self.space.degree, x, is_slope=axis == slope) for axis, x in nodes]

    def _add_tested(
        self, total: Array, dofs: Array, batch: Weighted, weights: Array | None
    ) -> None:
        if weights is not None:
            local = contracted(weights, [table.T for table in self._tables(batch, None)])
            np.add.at(total, dofs.ravel(), local.ravel())

    def _vanishing(self, cells: Array) -> Array:
        shape = np.array(self.space.grid.shape)
        indices = np.column_stack(np.unravel_index(cells, self.space.grid.shape))
        at_ends = np.stack([indices == 0, indices == shape - 1], axis=2)
        return (at_ends & self.is_fixed).reshape(len(cells), -1)

    def _normal(self, face: int) -> Array:
        axis, side = divmod(face, 2)
        return (2 * side - 1) * np.eye(self.space.grid.dim)[axis]

    def _fix(self, condition: Condition, face: int) -> None:
        space, (axis, side) = self.space, divmod(face, 2)
        nodes = [space.nodes(own) for own in range(space.grid.dim)]
        nodes[axis] = nodes[axis][[-side]]
        points = lattice(nodes).T
        values = boundary_values(
            condition, points[None], np.tile(self._normal(face), (len(points), 1))
        )
        on_face = np.moveaxis(self.values.reshape(space.shape), axis, 0)
        on_face[-side] = values.reshape(on_face.shape[1:])
        self.is_fixed[axis, side] = True

    def _add_flux(self, condition: Condition, face: int) -> None:
        space, (axis, side) = self.space, divmod(face, 2)
        edges, alpha = list(space.grid.edges), condition.alpha
        edges[axis] = edges[axis][[-side, -side]]
        flat = Grid(tuple(edges))
        others = [other for other in range(flat.dim) if other != axis]
        faces = Cells.boxes(*flat.boxes(np.arange(len(flat))), others)
        if alpha.constant:
            end = space.shape[axis] - 1 if side else 0
            matrices = [self.line_matrix(own, False, False) for own in range(flat.dim)]
            matrices[axis] = scattered(np.array([[end]]), np.ones(1), space.shape[axis])
            self.products.append(Product(alpha.constant, matrices))
            self.mean_alpha[axis, side] = alpha.constant
        for batch in self.data.surface(
            condition, faces, np.tile(self._normal(face), (len(flat), 1))
        ):
            dofs = space.cell_dofs(batch.numbers, face)
            self._add_tested(self.load, dofs, batch, batch.load)
            self._add_tested(self.on_constants, dofs, batch, batch.weights.get(alpha))
            if alpha.constant is None:
                tables = self._tables(batch, None)
                self.pieces.append(Piece(dofs, tables, tables, batch.weights[alpha]))
                self.mean_alpha[axis, side] += batch.weights[alpha].sum() / faces.volumes.sum()
                self.is_separable = False
