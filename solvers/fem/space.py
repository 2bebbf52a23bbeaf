"""A space of continuous piecewise polynomials, and a function in it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import skfem
from skfem.assembly import Dofs

from ...problems.geometry.mesh import face_corners
from ...problems.geometry.quadrature import simplex_rule
from ...problems.geometry.simplices import Simplices
from ..protocol import Solution
from .evaluation import lagrange_jets

Array = np.ndarray
HIGHEST_DEGREE = {1: 4, 2: 4, 3: 2}
_VALUES_PER_CHUNK = 1 << 18


class _QuickEntities:
    """scikit-fem numbers edges by a row-wise `unique`, ten times slower than on integer keys."""

    @staticmethod
    def build_entities(t: Array, indices: Any, sort: bool = True) -> Any:
        if indices is None or len(indices[0]) != 2:
            return skfem.Mesh.build_entities(t, indices, sort)
        ends = np.sort(np.hstack([t[pair] for pair in indices]), axis=0).astype(np.int64)
        base = ends.max() + 1
        keys, numbers = np.unique(ends[0] * base + ends[1], return_inverse=True)
        return np.array(np.divmod(keys, base), np.int32), numbers.reshape(len(indices), -1)


class _Triangles(_QuickEntities, skfem.MeshTri):
    pass


class _Tetrahedra(_QuickEntities, skfem.MeshTet):
    pass


@dataclass(eq=False)
class Space:
    mesh: Simplices
    cell_dofs: Array  # (cells, nodes)
    nodes: Array  # (nodes, dim): where a cell's dofs lie, in barycentric coordinates 1..dim
    degree: int

    @classmethod
    def on(cls, mesh: Simplices, degree: int) -> "Space":
        if degree == 1:
            return cls(mesh, mesh.cells, np.eye(mesh.dim + 1)[:, 1:], 1)
        if mesh.dim == 1:
            topology = skfem.MeshLine1(mesh.vertices.T.copy(), mesh.cells.T.copy())
            element = skfem.ElementLineP2() if degree == 2 else skfem.ElementLinePp(degree)
            # ElementLinePp spans the same polynomials, but has no nodes of its own.
            nodes = np.r_[0, degree, 1:degree][:, None] / degree
        else:
            kind = _Triangles if mesh.dim == 2 else _Tetrahedra
            topology = kind(mesh.vertices.T.copy(), mesh.cells.T.copy())
            element = getattr(skfem, f"Element{'Tri' if mesh.dim == 2 else 'Tet'}P{degree}")()
            nodes = element.doflocs
        cell_dofs = Dofs(topology, element).element_dofs.T
        return cls(mesh, np.ascontiguousarray(cell_dofs, np.int32), nodes, degree)

    @cached_property
    def size(self) -> int:
        return int(self.cell_dofs.max()) + 1

    @property
    def barycentric_nodes(self) -> Array:
        return np.column_stack([1 - self.nodes.sum(axis=1), self.nodes])

    @cached_property
    def lattice(self) -> Array:
        """The nodes' barycentric coordinates times the degree."""
        return np.rint(self.barycentric_nodes * self.degree).astype(np.int64)

    @property
    def mass(self) -> Array:
        """The mass matrix of a cell of volume 1, flattened."""
        return _reference(self.degree, self.lattice.tobytes(), self.mesh.dim).mass

    @property
    def stiffness(self) -> Array:
        """The same for the products of two local derivatives: (dim * dim, nodes * nodes)."""
        return _reference(self.degree, self.lattice.tobytes(), self.mesh.dim).stiffness

    @property
    def face_nodes(self) -> Array:
        """Row i lists the nodes on the face opposite to corner i, in one order for all faces."""
        return _reference(self.degree, self.lattice.tobytes(), self.mesh.dim).face_nodes

    def face_shapes(self, local: Array) -> Array:
        """The basis (points, a face's nodes) at a face's local points (dim - 1, points)."""
        on_last_face = np.vstack([local, np.zeros(local.shape[1])])
        return self.shapes_at(on_last_face)[0][:, self.face_nodes[-1]]

    def chunks(self, values_per_cell: int) -> Iterator[slice]:
        step = max(1, _VALUES_PER_CHUNK // values_per_cell)
        return (slice(start, start + step) for start in range(0, len(self.cell_dofs), step))

    def dof_points(self) -> Array:
        points = np.empty((self.size, self.mesh.dim))
        for cells in self.chunks(len(self.nodes)):
            points[self.cell_dofs[cells].ravel()] = self.mesh.points(cells, self.barycentric_nodes)
        return points

    def shapes_at(self, local: Array) -> tuple[Array, Array]:
        """The basis (points, nodes) and local gradients (points, dim, nodes), at (dim, points)."""
        return _shapes(self.lattice, local)


def _shapes(lattice: Array, local: Array) -> tuple[Array, Array]:
    dim, count = len(local), len(lattice)
    everywhere = np.ascontiguousarray(local[:, None].repeat(count, axis=1))
    jets = lagrange_jets(lattice, np.eye(count), np.eye(dim)[None].repeat(count, 0), everywhere)
    return jets[0].T, jets[1:].transpose(2, 0, 1)


class _Reference(NamedTuple):
    mass: Array
    stiffness: Array
    face_nodes: Array


@cache
def _reference(degree: int, lattice_bytes: bytes, dim: int) -> _Reference:
    lattice = np.frombuffer(lattice_bytes, np.int64).reshape(-1, dim + 1).copy()
    rule = simplex_rule(dim, degree + 1)
    shapes, slopes = _shapes(lattice, rule.points[:, 1:].T)
    face_nodes = []
    for corner, others in enumerate(face_corners(dim)):
        nodes = np.flatnonzero(lattice[:, corner] == 0)
        face_nodes.append(nodes[np.lexsort(lattice[nodes][:, others].T)])
    return _Reference(
        np.einsum("q,qi,qj->ij", rule.weights, shapes, shapes).ravel(),
        np.einsum("q,qai,qbj->abij", rule.weights, slopes, slopes).reshape(dim**2, -1),
        np.array(face_nodes),
    )


@dataclass(eq=False)
class FemSolution(Solution):
    """Its value is NaN outside the mesh."""

    space: Space
    coefficients: Array

    def __post_init__(self) -> None:
        self.dim, self.dof, self.mesh = self.space.mesh.dim, self.space.size, self.space.mesh
        self.degree = self.space.degree

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        cells, local = self.space.mesh.locate(points)
        values, gradients = self.evaluate_in_cells(cells, local.T[:, :, None], points)
        values[cells < 0] = gradients[cells < 0] = np.nan
        return values, gradients

    def evaluate_in_cells(self, cells: Array, local: Array, points: Array) -> tuple[Array, Array]:
        space = self.space
        jets = np.empty((self.dim + 1, *local.shape[1:]), self.coefficients.dtype)
        step = max(1, 2**16 // max(local.shape[2], 1))
        for start in range(0, len(cells), step):
            part = slice(start, start + step)
            nodal = self.coefficients[space.cell_dofs[cells[part]]]
            maps, own = space.mesh.geometry(cells[part])[1], np.ascontiguousarray(local[:, part])
            jets[:, part] = lagrange_jets(space.lattice, nodal, maps, own)
        return jets[0].ravel(), jets[1:].reshape(self.dim, -1).T

    def evaluate_on_cells(self, cells: Array, local: Array, points: Array) -> tuple[Array, Array]:
        shapes, slopes = self.space.shapes_at(local)
        nodal = self.coefficients[self.space.cell_dofs[cells]]
        local = nodal @ slopes.transpose(1, 0, 2).reshape(-1, nodal.shape[1]).T
        maps = self.space.mesh.geometry(cells)[1].transpose(0, 2, 1)
        gradients = maps @ local.reshape(len(nodal), self.dim, -1)
        return (nodal @ shapes.T).ravel(), gradients.transpose(1, 0, 2).reshape(self.dim, -1).T

    def arrays(self) -> Mapping[str, Array]:
        space = self.space
        return {
            "vertices": space.mesh.vertices,
            "cells": space.mesh.cells,
            "cell_dofs": space.cell_dofs,
            "nodes": space.nodes,
            "degree": np.array(space.degree),
            "coefficients": self.coefficients,
        }
