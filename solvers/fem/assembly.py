"""Assemble matrices and loads, a chunk of cells at a time.

Cells are affine, so a chunk's local matrices are one matrix product of geometric factors with a
table for the reference cell. The tests hold the result against scikit-fem's own forms, which
evaluate every pair of basis functions at every point and take many times as long.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numba
import numpy as np
import scipy.sparse

from ...problems.equation import Condition, Equation
from ...problems.geometry.mesh import Faces, face_corners
from ...problems.geometry.quadrature import Rule, simplex_rule
from ...problems.geometry.simplices import measures
from ...problems.language.fields import Diffusion, Field
from .space import Space

Array = np.ndarray
Matrix: TypeAlias = scipy.sparse.csr_array
_SMALL_MESH = 2000
_FEWEST_DATA_POINTS = {1: 256, 2: 48, 3: 16}  # across the domain, by dimension


class System(NamedTuple):
    """The discrete equation, before Dirichlet values are eliminated."""

    matrix: Matrix
    load: Array
    fixed: Array  # a mask of the Dirichlet dofs
    values: Array  # their values, and zero elsewhere
    scale: Array  # the diagonal of K + |c| M, positive even where the matrix is indefinite


def gauss_points(space: Space) -> int:
    """Points an axis: exact for the mass matrix, and one more where cells are large."""
    return space.degree + (2 if len(space.cell_dofs) <= _SMALL_MESH else 1)


def _data_parts(space: Space) -> int:
    """Parts to cut each edge into, to integrate f and the fluxes.

    The meshes that match a small network have a handful of cells. With one rule a cell, the load's
    quadrature error would there be many times the method's own.
    """
    dim = space.mesh.dim
    cells_an_axis = (len(space.cell_dofs) / math.factorial(dim)) ** (1 / dim)
    return math.ceil(_FEWEST_DATA_POINTS[dim] / (gauss_points(space) * cells_an_axis))


class Assembler:
    def __init__(self, space: Space) -> None:
        self.space = space
        self.rule = simplex_rule(space.mesh.dim, gauss_points(space))
        self.shapes, self.slopes = space.shapes(self.rule.points[:, 1:])
        self._starts, self._columns = _sparsity(space.cell_dofs, space.size)

    def system(self, equation: Equation, faces: Faces, interpolate_load: bool = False) -> System:
        space = self.space
        matrix, scale = self.matrix(equation.A, equation.c)
        load = self.interpolated_load(equation.f) if interpolate_load else self.load(equation.f)
        system = System(matrix, load, np.zeros(space.size, bool), np.zeros(space.size), scale)
        for condition in equation.boundary:
            on_part = np.isin(faces.labels, condition.faces)
            for corner in np.unique(faces.opposite[on_part]):
                cells = faces.cells[on_part & (faces.opposite == corner)]
                add = self._fix if condition.kind == "dirichlet" else self._add_flux
                add(system, condition, cells, corner)
        return system

    def matrix(self, A: Diffusion | None, c: Field) -> tuple[Matrix, Array]:
        """(A grad u, grad v) + (c u, v), and the diagonal of the same with |c|."""
        space, weights = self.space, self.rule.weights
        mesh, nodes = space.mesh, len(space.nodes)
        constant = None if A is None else A.constant
        mass = np.einsum("q,qi,qj->qij", weights, self.shapes, self.shapes).reshape(-1, nodes**2)
        stiffness = np.einsum("q,qai,qbj->qabij", weights, self.slopes, self.slopes)
        stiffness = (stiffness if constant is None else stiffness.sum(axis=0)).reshape(-1, nodes**2)
        is_variable = c.constant is None or (A is not None and constant is None)
        entries, scale = np.zeros(len(self._columns)), np.zeros(space.size)
        for cells in space.chunks(nodes**2 + is_variable * len(weights) * mesh.dim**2):
            volumes, maps = mesh.geometry(cells)
            points = mesh.points(cells, self.rule.points) if is_variable else mesh.vertices[:0]
            if c.constant is None:
                local = (volumes[:, None] * c(points).reshape(len(volumes), -1)) @ mass
            else:
                local = np.outer(c.constant * volumes, mass.sum(axis=0))
            diagonal = np.abs(local[:, :: nodes + 1])
            if A is not None:
                shape = (len(volumes), -1, mesh.dim, mesh.dim)
                matrices = A(points).reshape(shape) if constant is None else constant[None, None]
                diffusive = _metrics(volumes, maps, np.ascontiguousarray(matrices)) @ stiffness
                local += diffusive
                diagonal += diffusive[:, :: nodes + 1]
            _scatter(self._starts, self._columns, entries, space.cell_dofs[cells], local)
            np.add.at(scale, space.cell_dofs[cells].ravel(), diagonal.ravel())
        return Matrix((entries, self._columns, self._starts), shape=(space.size,) * 2), scale

    def load(self, f: Callable[[Array], Array]) -> Array:
        space = self.space
        rule = simplex_rule(space.mesh.dim, gauss_points(space), _data_parts(space))
        return self._integrated(rule, lambda cells: f(space.mesh.points(cells, rule.points)))

    def interpolated_load(self, f: Field) -> Array:
        """The mass matrix times f at the nodes."""
        nodal, dofs = f(self.space.dof_points()), self.space.cell_dofs
        return self._integrated(self.rule, lambda cells: nodal[dofs[cells]] @ self.shapes.T)

    def _integrated(self, rule: Rule, values_on: Callable[[slice], Array]) -> Array:
        space, load = self.space, np.zeros(self.space.size)
        tested = rule.weights[:, None] * space.shapes(rule.points[:, 1:])[0]
        for cells in space.chunks(4 * len(tested)):
            volumes = space.mesh.geometry(cells)[0]
            local = volumes[:, None] * (values_on(cells).reshape(len(volumes), -1) @ tested)
            np.add.at(load, space.cell_dofs[cells].ravel(), local.ravel())
        return load

    def _face_points(self, cells: Array, corner: int, barycentric: Array) -> tuple[Array, Array]:
        mesh = self.space.mesh
        normals = mesh.normals(cells, np.full(len(cells), corner))
        return mesh.points(cells, barycentric), normals.repeat(len(barycentric), axis=0)

    def _fix(self, system: System, condition: Condition, cells: Array, corner: int) -> None:
        nodes = self.space.barycentric_nodes
        on_face = np.abs(nodes[:, corner]) < 1e-12
        dofs = self.space.cell_dofs[cells][:, on_face].ravel()
        system.fixed[dofs] = True
        system.values[dofs] = condition.value(*self._face_points(cells, corner, nodes[on_face]))

    def _add_flux(self, system: System, condition: Condition, cells: Array, corner: int) -> None:
        space, dim = self.space, self.space.mesh.dim
        flat = simplex_rule(dim - 1, space.degree + 2, _data_parts(space))
        rule = Rule(np.insert(flat.points, corner, 0, axis=1), flat.weights)
        points, normals = self._face_points(cells, corner, rule.points)
        areas = measures(space.mesh.corners(cells)[:, face_corners(dim)[corner]])
        weights, shapes = np.outer(areas, rule.weights), space.shapes(rule.points[:, 1:])[0]
        dofs = space.cell_dofs[cells]
        values = condition.value(points, normals).reshape(weights.shape)
        np.add.at(system.load, dofs, (weights * values) @ shapes)
        if condition.alpha.constant != 0:
            weights = weights * condition.alpha(points).reshape(weights.shape)
            local = weights @ (shapes[:, :, None] * shapes[:, None]).reshape(len(shapes), -1)
            _scatter(self._starts, self._columns, system.matrix.data, dofs, local)
            np.add.at(system.scale, dofs, np.abs(weights) @ shapes**2)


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
