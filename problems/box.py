"""A box in any dimension. Its faces are numbered 2 * axis (lower) and 2 * axis + 1 (upper)."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .geometry.domain import Domain, face_names
from .geometry.grid import Grid
from .geometry.quadrature import BoundaryRule, Rule, lattice, sobol_rule, tensor_rule
from .geometry.simplices import Faces, Simplices

Array = np.ndarray
MAX_DIM = 10
# These have many divisors, so that the grid's nodes hold the round positions.
_NODE_SAMPLE_CELLS = {1: 240, 2: 120, 3: 20}
_MOST_COARSE_CELLS = 8  # along a long box, before its cells are drawn out


@dataclass(frozen=True, eq=False)
class Box(Domain):
    """A product of intervals.

    >>> points, weights, _ = Box(np.array([[0.0, 2.0], [0.0, 1.0]])).rule(cells=4, points=2)
    >>> points.shape, float(weights.sum().round(12))
    ((64, 2), 2.0)
    """

    bounds: Array  # (dim, 2)
    # (axis, position) of planes where the data changes formula; grids put a line on each.
    interfaces: tuple[tuple[int, float], ...] = ()

    @property
    def face_count(self) -> int:
        return 2 * self.dim

    @property
    def boundaries(self) -> dict[str, Array]:
        """The faces under each name, in both spellings: xmin and x1min."""
        names = {name: face for face, name in enumerate(face_names(self.dim))}
        for face in range(self.face_count):
            names[f"x{face // 2 + 1}{('min', 'max')[face % 2]}"] = face
            if face < 6:
                names[face_names(3)[face]] = face
        return {name: np.array([face]) for name, face in names.items()}

    def contains(self, points: Array) -> Array:
        return np.all((points >= self.bounds[:, 0]) & (points <= self.bounds[:, 1]), axis=1)

    def spans(self, directions: Array) -> tuple[Array, Array]:
        reach = np.abs(directions).sum(axis=1)
        return -reach, reach

    def pieces(self) -> tuple[Array, ...]:
        """Along each axis, its ends and the interfaces between them."""
        return tuple(
            np.unique([*ends, *(position for own, position in self.interfaces if own == axis)])
            for axis, ends in enumerate(self.bounds)
        )

    def grid(self, cells: int) -> list[Array]:
        """Cell edges along each axis, with one on every interface if there are cells enough."""
        return [_edges(cuts, cells) for cuts in self.pieces()]

    def rule(self, cells: int, points: int) -> Rule:
        return tensor_rule(self.grid(cells), points)

    def boundary_rule(self, faces: Array, cells: int, points: int) -> BoundaryRule:
        edges = self.grid(cells)
        return self._on_faces(faces, lambda _, axes: tensor_rule([edges[a] for a in axes], points))

    def sobol_boundary_rule(self, faces: Array, count: int, seed: int) -> BoundaryRule:
        """`count` Sobol points on each face."""
        return self._on_faces(
            faces, lambda face, axes: sobol_rule(self.bounds[axes], count, 64 * seed + face)
        )

    def _on_faces(self, faces: Array, flat_rule: Callable[[int, list[int]], Rule]) -> BoundaryRule:
        rules = []
        for face in map(int, faces):
            axis, side = divmod(face, 2)
            flat = flat_rule(face, [other for other in range(self.dim) if other != axis])
            points = np.insert(flat.points, axis, self.bounds[axis, side], axis=1)
            normals = np.zeros_like(points)
            normals[:, axis] = 2 * side - 1
            rules.append((points, flat.weights, normals))
        return BoundaryRule(*map(np.concatenate, zip(*rules, strict=True)))

    def samples(self) -> Rule:
        return sobol_rule(self.bounds, 8192, seed=7) if self.dim > 3 else super().samples()

    def boundary_samples(self, faces: Array) -> BoundaryRule:
        if self.dim > 3:
            return self.sobol_boundary_rule(faces, 256, seed=7)
        return super().boundary_samples(faces)

    def node_samples(self, off_faces: Sequence[int] = ()) -> Array:
        nodes = lattice(self.grid(_NODE_SAMPLE_CELLS.get(self.dim, 2))).T
        return nodes[~self._is_on_faces(nodes)[:, list(off_faces)].any(axis=1)]

    def _is_on_faces(self, points: Array) -> Array:
        return (points[:, :, None] == self.bounds).reshape(len(points), -1)

    def coarse_cells(self) -> Grid:
        return Grid(self.pieces())

    def vertex_count(self, size: int) -> int:
        return (size + 1) ** self.dim

    def triangulation(self, size: int) -> tuple[Simplices, Faces]:
        return self._triangulated(self.grid(size))

    def coarsest_triangulation(self) -> tuple[Simplices, Faces]:
        """The fewest cells that follow the interfaces and are not drawn out by the box's shape."""
        longest = max(np.ptp(self.bounds, axis=1).min(), self.size / _MOST_COARSE_CELLS)
        edges = []
        for cuts in self.pieces():
            parts = [
                np.linspace(start, end, max(1, round((end - start) / longest)), endpoint=False)
                for start, end in itertools.pairwise(cuts)
            ]
            edges.append(np.concatenate([*parts, cuts[-1:]]))
        return self._triangulated(edges)

    def _triangulated(self, edges: list[Array]) -> tuple[Simplices, Faces]:
        import skfem

        kind = (skfem.MeshLine1, skfem.MeshTri, skfem.MeshTet)[self.dim - 1]
        mesh = kind.init_tensor(*edges)
        cells = np.ascontiguousarray(np.sort(mesh.t.T, axis=1), np.int32)
        on_faces = self._is_on_faces(mesh.p.T)
        near = np.flatnonzero(on_faces.sum(axis=1)[cells].any(axis=1))
        corners_on_faces = on_faces[cells[near]]
        cell, face = np.nonzero(corners_on_faces.sum(axis=1) == self.dim)
        faces = Faces(near[cell], corners_on_faces[cell, :, face].argmin(axis=1), face)
        return Simplices(np.ascontiguousarray(mesh.p.T), cells), faces


def _edges(cuts: Array, cells: int) -> Array:
    """An even grid from the first cut to the last, whose nearest edges move onto the others."""
    even = np.interp(np.linspace(0, 1, cells + 1), [0, 1], cuts[[0, -1]])
    edges, taken = even.copy(), {0, cells}
    for position in cuts[1:-1]:
        above = int(np.searchsorted(edges, position))
        if free := [line for line in (above - 1, above) if line not in taken]:
            line = free[int(np.argmin(np.abs(edges[free] - position)))]
            edges[line] = position
            taken.add(line)
    if len(taken) == len(cuts) or cells < len(cuts) - 1:
        return edges
    # Interfaces crowd. Each piece gets a cell, and the rest go where cells are the widest.
    counts = np.ones(len(cuts) - 1, int)
    for _ in range(cells - len(counts)):
        counts[np.argmax(np.diff(cuts) / counts)] += 1
    return np.interp(np.arange(cells + 1), np.append(0, counts.cumsum()), cuts)
