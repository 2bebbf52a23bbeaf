"""A set of intervals, triangles or tetrahedra: its geometry, and which cell holds a point."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..machine_code import compiled

Array = np.ndarray
_TOLERANCE = 1e-9


def measures(corners: Array) -> Array:
    """Volumes of simplices with corners (count, k + 1, dim), in any k <= dim."""
    edges = corners[:, 1:] - corners[:, :1]
    gram = np.linalg.det(edges @ edges.transpose(0, 2, 1))
    return np.sqrt(np.abs(gram)) / math.factorial(edges.shape[1])


@dataclass(frozen=True, eq=False)
class Simplices:
    vertices: Array  # (count, dim)
    cells: Array  # (count, dim + 1), vertex numbers

    @property
    def dim(self) -> int:
        return self.vertices.shape[1]

    def __len__(self) -> int:
        return len(self.cells)

    def corners(self, cells: slice | Array = slice(None)) -> Array:
        return self.vertices[self.cells[cells]]

    def geometry(self, cells: slice | Array = slice(None)) -> tuple[Array, Array]:
        """Volumes, and gradients of the barycentric coordinates 1..dim: (cells, dim, dim)."""
        return _geometry(np.ascontiguousarray(self.corners(cells)))

    def points(self, cells: slice | Array, barycentric: Array) -> Array:
        """The same barycentric points in each of the cells: shape (cells * points, dim)."""
        corners = self.vertices.T[:, self.cells[cells]]
        return (corners.reshape(-1, self.dim + 1) @ barycentric.T).reshape(self.dim, -1).T

    def normals(self, cells: Array, opposite: Array) -> Array:
        """Outward unit normals on the cells' faces opposite to these local corners."""
        gradients = self.geometry(cells)[1]
        gradients = np.concatenate([-gradients.sum(axis=1, keepdims=True), gradients], axis=1)
        inward = gradients[np.arange(len(cells)), opposite]
        return -inward / np.linalg.norm(inward, axis=1, keepdims=True)

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The cell of each point (-1 outside) and its barycentric coordinates 1..dim there."""
        points = np.ascontiguousarray(points, dtype=float)
        return _locate(points, *self._buckets)

    @cached_property
    def _buckets(self) -> tuple:
        """Cells filed under the boxes of a uniform grid that they may touch."""
        vertices = np.ascontiguousarray(self.vertices, dtype=float)
        cells = np.ascontiguousarray(self.cells, dtype=np.int32)
        count = max(1, int((len(cells) / 2**self.dim) ** (1 / self.dim)))
        low = vertices.min(axis=0)
        scale = count / np.ptp(vertices, axis=0)
        return vertices, cells, low, scale, count, *_file_cells(vertices, cells, low, scale, count)


@compiled(error_model="numpy")
def _invert(m: Array, inverse: Array) -> float:
    """Write the transposed inverse of a 3 x 3 matrix, and return its determinant."""
    for i in range(3):
        for j in range(3):
            a, b, c, d = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
            inverse[i, j] = m[a, c] * m[b, d] - m[a, d] * m[b, c]
    determinant = m[0, 0] * inverse[0, 0] + m[0, 1] * inverse[0, 1] + m[0, 2] * inverse[0, 2]
    for i in range(3):
        for j in range(3):
            inverse[i, j] /= determinant
    return determinant


@compiled(error_model="numpy")
def _geometry(corners: Array) -> tuple[Array, Array]:
    count, dim = len(corners), corners.shape[2]
    volumes, gradients = np.empty(count), np.empty((count, dim, dim))
    edges, inverse = np.eye(3), np.empty((3, 3))
    for cell in range(count):
        for i in range(dim):
            for j in range(dim):
                edges[i, j] = corners[cell, i + 1, j] - corners[cell, 0, j]
        volumes[cell] = abs(_invert(edges, inverse)) / (1, 2, 6)[dim - 1]
        for i in range(dim):
            for j in range(dim):
                gradients[cell, i, j] = inverse[i, j]
    return volumes, gradients


@compiled()
def _file_cells(
    vertices: Array, cells: Array, low: Array, scale: Array, count: int
) -> tuple[Array, Array]:
    dim = vertices.shape[1]
    starts, members = np.zeros(count**dim + 2, np.int64), np.empty(0, np.int32)
    first, last = np.zeros(3, np.int64), np.zeros(3, np.int64)
    for filling in (False, True):
        for cell in range(len(cells)):
            for axis in range(dim):
                least, most = np.inf, -np.inf
                for corner in range(dim + 1):
                    position = (vertices[cells[cell, corner], axis] - low[axis]) * scale[axis]
                    least, most = min(least, position), max(most, position)
                first[axis] = max(0, int(least - 1e-6))
                last[axis] = min(count - 1, int(most + 1e-6))
            for i in range(first[0], last[0] + 1):
                for j in range(first[1], last[1] + 1):
                    for k in range(first[2], last[2] + 1):
                        bucket = i + count * (j + count * k)
                        if filling:
                            members[starts[bucket + 1]] = cell
                        starts[bucket + (1 if filling else 2)] += 1
        if not filling:
            for bucket in range(1, len(starts)):
                starts[bucket] += starts[bucket - 1]
            members = np.empty(starts[-1], np.int32)
    return starts, members


@compiled(error_model="numpy")
def _locate(
    points: Array,
    vertices: Array,
    cells: Array,
    low: Array,
    scale: Array,
    count: int,
    starts: Array,
    members: Array,
) -> tuple[Array, Array]:
    dim = points.shape[1]
    found, local = np.full(len(points), -1), np.zeros((len(points), dim))
    edges, inverse = np.eye(3), np.empty((3, 3))
    for p in range(len(points)):
        bucket = 0
        for axis in range(dim):
            position = (points[p, axis] - low[axis]) * scale[axis]
            bucket += count**axis * (int(min(position, count - 1)) if position > 0 else 0)
        # Neighbouring points tend to share a cell, so the last one found is tried first.
        for slot in range(starts[bucket] - 1, starts[bucket + 1]):
            cell = members[slot] if slot >= starts[bucket] else max(found[p - 1], 0)
            for i in range(dim):
                for j in range(dim):
                    edges[i, j] = vertices[cells[cell, i + 1], j] - vertices[cells[cell, 0], j]
            _invert(edges, inverse)
            total, least = 0.0, 0.0
            for i in range(dim):
                value = 0.0
                for j in range(dim):
                    value += inverse[i, j] * (points[p, j] - vertices[cells[cell, 0], j])
                local[p, i] = value
                total, least = total + value, min(least, value)
            if least >= -_TOLERANCE and total <= 1 + _TOLERANCE:
                found[p] = cell
                break
    return found, local
