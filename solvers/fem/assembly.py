"""Assemble matrices and loads, a chunk of cells at a time.

Cells are affine, so a chunk's local matrices are one matrix product of geometric factors with a
table for the reference cell. The tests hold the result against scikit-fem's own forms, which
evaluate every pair of basis functions at every point and take many times as long.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numba
import numpy as np
import scipy.sparse

from ...problems.equation import Condition, Equation
from ...problems.geometry.mesh import Faces, face_corners
from ...problems.integration.cells import Cells
from ...problems.language.fields import Diffusion, Field
from ..data import Data, Weighted, boundary_values
from .space import Space

Array = np.ndarray
Matrix: TypeAlias = scipy.sparse.csr_array


class System(NamedTuple):
    """The discrete equation, before Dirichlet values are eliminated."""

    matrix: Matrix
    load: Array
    fixed: Array  # a mask of the Dirichlet dofs
    values: Array  # their values, and zero elsewhere
    scale: Array  # the diagonal of K + |c| M, positive even where the matrix is indefinite


class Assembler:
    def __init__(
        self, space: Space, equation: Equation, data: Data | None = None, keeps_loads: bool = False
    ) -> None:
        # For an error estimator: each cell's own load, and where f is rough the integral of |f|.
        self.cell_loads = np.zeros(space.cell_dofs.shape if keeps_loads else 0)
        self.cell_reactions = self.cell_loads.copy()  # the same with c for f
        self.cell_magnitudes = np.zeros(len(self.cell_loads))
        self.space, self.equation = space, equation
        self.data = data or Data(equation, space.degree)
        self._starts, self._columns = _sparsity(space.cell_dofs, space.size)

    def system(self, faces: Faces, interpolate_load: bool = False) -> System:
        space, equation = self.space, self.equation
        system = self._empty()
        is_fixed = np.zeros((len(space.mesh), space.mesh.dim + 1), bool)
        for condition in equation.boundary:
            on_part = np.isin(faces.labels, condition.faces)
            cells, opposite = faces.cells[on_part], faces.opposite[on_part]
            if condition.kind == "dirichlet":
                is_fixed[cells, opposite] = True
                self._fix(system, condition, cells, opposite)
            else:
                self._add_flux(system, condition, cells, opposite)
        source: Field | None = equation.f
        if interpolate_load or equation.f.constant is not None:
            system.load[:] += self.interpolated_load(equation.f)
            if len(self.cell_loads):
                integrals = space.mass.reshape(len(space.nodes), -1).sum(axis=1)
                self.cell_loads += np.outer(
                    equation.f.constant * space.mesh.geometry()[0], integrals
                )
            source = None
        self._add_volume(system, equation.A, equation.c, source, is_fixed.__getitem__)
        return system

    def matrix(self, A: Diffusion | None, c: Field) -> Matrix:
        """(A grad u, grad v) + (c u, v)."""
        system = self._empty()
        self._add_volume(system, A, c, None, None)
        return system.matrix

    def interpolated_load(self, f: Field) -> Array:
        """The mass matrix times f at the nodes."""
        space, load = self.space, np.zeros(self.space.size)
        if f.constant == 0:
            return load
        nodal, mass = f(space.dof_points()), space.mass.reshape(len(space.nodes), -1)
        for cells in space.chunks(4 * len(mass)):
            local = space.mesh.geometry(cells)[0][:, None] * (nodal[space.cell_dofs[cells]] @ mass)
            np.add.at(load, space.cell_dofs[cells].ravel(), local.ravel())
        return load

    def _empty(self) -> System:
        size = self.space.size
        entries = np.zeros(len(self._columns))
        matrix = Matrix((entries, self._columns, self._starts), shape=(size, size))
        return System(matrix, np.zeros(size), np.zeros(size, bool), np.zeros(size), np.zeros(size))

    def _add_volume(
        self,
        system: System,
        A: Diffusion | None,
        c: Field,
        source: Field | None,
        vanishing: Callable[[Array], Array] | None,
    ) -> None:
        space = self.space
        constant = None if A is None else A.constant
        if constant is not None or c.constant:
            for cells in space.chunks(len(space.nodes) ** 2):
                volumes, maps = space.mesh.geometry(cells)
                parts = [np.outer(c.constant * volumes, space.mass)] if c.constant else []
                if constant is not None:
                    parts.append(_metrics(volumes, maps, constant[None, None]) @ space.stiffness)
                self._add(system, space.cell_dofs[cells], parts)
        varying = A if constant is None else None
        fields = list(varying.entries) if varying else []
        if c.constant is None:
            fields.append(c)
        for batch in self.data.volume(space.mesh, fields, source, vanishing):
            self._add_batch(system, batch, varying, c if c.constant is None else None)

    def _add_batch(
        self, system: System, batch: Weighted, A: Diffusion | None, c: Field | None
    ) -> None:
        space, dim = self.space, self.space.mesh.dim
        shapes, slopes = space.shapes_at(batch.local)
        dofs = space.cell_dofs[batch.numbers]
        if batch.load is not None:
            local = batch.load @ shapes
            np.add.at(system.load, dofs.ravel(), local.ravel())
            if len(self.cell_loads):
                self.cell_loads[batch.numbers] = local
                self.cell_magnitudes[batch.numbers] = batch.magnitudes
        parts = [] if c is None else [batch.weights[c] @ _products(shapes)]
        if c is not None and len(self.cell_loads):
            self.cell_reactions[batch.numbers] = batch.weights[c] @ shapes
        if A is not None:
            matrices = np.stack([batch.weights[entry] for entry in A.entries], axis=2)
            matrices = matrices[..., None] * np.eye(dim) if A.is_scalar else matrices
            maps = space.mesh.geometry(batch.numbers)[1]
            metrics = _metrics(np.ones(len(maps)), maps, matrices.reshape(len(maps), -1, dim, dim))
            table = slopes[:, :, None, :, None] * slopes[:, None, :, None]
            parts.append(metrics @ table.reshape(metrics.shape[1], -1))
        if parts:
            self._add(system, dofs, parts)

    def _add(self, system: System, dofs: Array, parts: list[Array]) -> None:
        """Add local matrices (cells, nodes * nodes), one for each term of the form."""
        diagonal = np.sum([np.abs(part[:, :: dofs.shape[1] + 1]) for part in parts], axis=0)
        local = sum(parts[1:], parts[0])
        _scatter(self._starts, self._columns, system.matrix.data, dofs, local)
        np.add.at(system.scale, dofs.ravel(), diagonal.ravel())

    def _fix(self, system: System, condition: Condition, cells: Array, opposite: Array) -> None:
        space, mesh = self.space, self.space.mesh
        nodes = space.face_nodes[opposite]
        points = space.barycentric_nodes[nodes] @ mesh.corners(cells)
        normals = mesh.normals(cells, opposite).repeat(nodes.shape[1], axis=0)
        dofs = space.cell_dofs[cells[:, None], nodes].ravel()
        system.fixed[dofs] = True
        system.values[dofs] = boundary_values(condition, points, normals)

    def _add_flux(
        self, system: System, condition: Condition, cells: Array, opposite: Array
    ) -> None:
        space, mesh = self.space, self.space.mesh
        corners = mesh.vertices[mesh.cells[cells[:, None], face_corners(mesh.dim)[opposite]]]
        dofs = space.cell_dofs[cells[:, None], space.face_nodes[opposite]]
        faces = Cells.simplices(corners)
        for batch in self.data.surface(condition, faces, mesh.normals(cells, opposite)):
            shapes = space.face_shapes(batch.local)
            np.add.at(system.load, dofs[batch.numbers], batch.load @ shapes)
            for weights in batch.weights.values():
                self._add(system, dofs[batch.numbers], [weights @ _products(shapes)])


def _products(shapes: Array) -> Array:
    return (shapes[:, :, None] * shapes[:, None]).reshape(len(shapes), -1)


@numba.njit(cache=True)
def _metrics(volumes: Array, maps: Array, matrices: Array) -> Array:
    """volume * map A map^T for each cell and each of its matrices A (or for one shared A)."""
    dim, points = maps.shape[1], matrices.shape[1]
    result = np.zeros((len(maps), points, dim, dim))
    for cell in range(len(maps)):
        own = cell if len(matrices) > 1 else 0
        for point in range(points):
            for a in range(dim):
                for j in range(dim):
                    row = 0.0
                    for i in range(dim):
                        row += maps[cell, a, i] * matrices[own, point, i, j]
                    for b in range(dim):
                        result[cell, point, a, b] += volumes[cell] * row * maps[cell, b, j]
    return result.reshape(len(maps), -1)


def _sparsity(cell_dofs: Array, size: int) -> tuple[Array, Array]:
    """The CSR pattern, with sorted columns, of the dofs that share a cell."""
    starts = np.arange(0, cell_dofs.size + 1, cell_dofs.shape[1], dtype=np.int32)
    incidence = Matrix(
        (np.ones(cell_dofs.size, bool), cell_dofs.ravel(), starts), (len(cell_dofs), size)
    )
    # The pattern is symmetric, so the change of layout, which sorts, is all that `tocsc` does.
    pattern = (incidence.T.tocsr() @ incidence).tocsc()
    return pattern.indptr, pattern.indices


@numba.njit(cache=True)
def _scatter(starts: Array, columns: Array, entries: Array, dofs: Array, local: Array) -> None:
    nodes = dofs.shape[1]
    for cell in range(len(dofs)):
        for i in range(nodes):
            first, count = starts[dofs[cell, i]], starts[dofs[cell, i] + 1] - starts[dofs[cell, i]]
            for j in range(nodes):
                slot, remaining = first, count
                while remaining > 1:
                    half = remaining >> 1
                    slot += half * (columns[slot + half] <= dofs[cell, j])
                    remaining -= half
                entries[slot] += local[cell, i * nodes + j]
