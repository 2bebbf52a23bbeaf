"""A box in any dimension. Its faces are numbered 2 * axis (lower) and 2 * axis + 1 (upper)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .geometry.quadrature import Rule, joined, sobol_rule, tensor_rule

Array = np.ndarray
MAX_DIM = 10


def face_names(dim: int) -> list[str]:
    axes = "xyz"[:dim] if dim <= 3 else [f"x{axis + 1}" for axis in range(dim)]
    return [axis + end for axis in axes for end in ("min", "max")]


@dataclass(frozen=True, eq=False)
class Box:
    """A product of intervals.

    >>> points, weights, _ = Box(np.array([[0.0, 2.0], [0.0, 1.0]])).rule(cells=4, points=2)
    >>> points.shape, float(weights.sum().round(12))
    ((64, 2), 2.0)
    """

    bounds: Array  # (dim, 2)
    # (axis, position) of planes where the data changes formula; grids put a line on each.
    interfaces: tuple[tuple[int, float], ...] = ()

    @property
    def dim(self) -> int:
        return len(self.bounds)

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
        """Whether each of the points (count, dim) is inside or on the boundary."""
        return np.all((points >= self.bounds[:, 0]) & (points <= self.bounds[:, 1]), axis=1)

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
        """Gauss's rule with `points` an axis on each cell of a grid with `cells` an axis."""
        return tensor_rule(self.grid(cells), points)

    def boundary_rule(self, faces: Array, cells: int, points: int) -> Rule:
        """The same on some faces, such as a condition's, with the outward normals."""
        edges = self.grid(cells)
        return self._on_faces(faces, lambda _, axes: tensor_rule([edges[a] for a in axes], points))

    def sobol_boundary_rule(self, faces: Array, count: int, seed: int) -> Rule:
        """`count` Sobol points on each face."""
        return self._on_faces(
            faces, lambda face, axes: sobol_rule(self.bounds[axes], count, 64 * seed + face)
        )

    def _on_faces(self, faces: Array, flat_rule: Callable[[int, list[int]], Rule]) -> Rule:
        rules = []
        for face in map(int, faces):
            axis, side = divmod(face, 2)
            flat = flat_rule(face, [other for other in range(self.dim) if other != axis])
            points = np.insert(flat.points, axis, self.bounds[axis, side], axis=1)
            normals = np.zeros_like(points)
            normals[:, axis] = 2 * side - 1
            rules.append(Rule(points, flat.weights, normals))
        return joined(rules)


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
