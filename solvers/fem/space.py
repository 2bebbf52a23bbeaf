"""A space of continuous piecewise polynomials, and a function in it."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import skfem
from skfem.assembly import Dofs

from ...problems.geometry.simplices import Simplices
from ..protocol import Solution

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

    def chunks(self, values_per_cell: int) -> Iterator[slice]:
        step = max(1, _VALUES_PER_CHUNK // values_per_cell)
        return (slice(start, start + step) for start in range(0, len(self.cell_dofs), step))

    def dof_points(self) -> Array:
        points = np.empty((self.size, self.mesh.dim))
        for cells in self.chunks(len(self.nodes)):
            points[self.cell_dofs[cells].ravel()] = self.mesh.points(cells, self.barycentric_nodes)
        return points

    def shapes(self, local: Array) -> tuple[Array, Array]:
        """The Lagrange basis (points, nodes) and its local gradient (points, dim, nodes)."""
        dim = self.mesh.dim
        lattice = np.rint(self.barycentric_nodes * self.degree).astype(int)
        scaled = self.degree * np.column_stack([1 - local.sum(axis=1), local]).T
        # A node's function is a product of binomials C(degree * lambda_i, lattice_i).
        factors, slopes = [np.ones_like(scaled)], [np.zeros_like(scaled)]
        for m in range(self.degree):
            slopes.append((slopes[m] * (scaled - m) + self.degree * factors[m]) / (m + 1))
            factors.append(factors[m] * (scaled - m) / (m + 1))
        values, partials = (
            np.empty((len(lattice), len(local))),
            np.empty((dim + 1, len(lattice), len(local))),
        )
        for node, orders in enumerate(lattice):
            terms = [factors[order][corner] for corner, order in enumerate(orders)]
            values[node] = math.prod(terms)
            for corner, order in enumerate(orders):
                others = itertools.chain(terms[:corner], terms[corner + 1 :])
                partials[corner, node] = slopes[order][corner] * math.prod(others)
        return values.T, (partials[1:] - partials[0]).transpose(2, 0, 1)


@dataclass(eq=False)
class FemSolution(Solution):
    """Its value is NaN outside the mesh."""

    space: Space
    coefficients: Array

    def __post_init__(self) -> None:
        self.dim, self.dof, self.mesh = self.space.mesh.dim, self.space.size, self.space.mesh
        self.degree = self.space.degree

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        space = self.space
        values, gradients = np.empty(len(points)), np.empty(points.shape)
        for start in range(0, len(points), 16384):
            part = slice(start, start + 16384)
            cells, local = space.mesh.locate(points[part])
            nodal = self.coefficients[space.cell_dofs[cells]]
            nodal[cells < 0] = np.nan
            shapes, slopes = space.shapes(local)
            values[part] = np.einsum("pn,pn->p", shapes, nodal)
            local_gradients = np.einsum("pan,pn->pa", slopes, nodal)
            gradients[part] = np.einsum(
                "pa,pab->pb", local_gradients, space.mesh.geometry(cells)[1]
            )
        return values, gradients

    def evaluate_on_cells(self, cells: Array, barycentric: Array) -> tuple[Array, Array]:
        shapes, slopes = self.space.shapes(barycentric[:, 1:])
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
