"""A box cut into boxes by planes across its axes."""

import math
from dataclasses import dataclass

import numpy as np

from .cells import Cells

Array = np.ndarray


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells are numbered with the last axis varying fastest."""

    edges: tuple[Array, ...]  # the planes' positions along each axis

    @property
    def dim(self) -> int:
        return len(self.edges)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) - 1 for axis in self.edges)

    @property
    def bounds(self) -> Array:
        return np.array([axis[[0, -1]] for axis in self.edges])

    def __len__(self) -> int:
        return math.prod(self.shape)

    def boxes(self, cells: Array) -> tuple[Array, Array]:
        """The cells' lower corners and widths: (count, dim) each."""
        pairs = list(zip(self.edges, np.unravel_index(cells, self.shape), strict=True))
        lower = np.column_stack([axis[index] for axis, index in pairs])
        return lower, np.column_stack([axis[index + 1] for axis, index in pairs]) - lower

    def as_cells(self, cells: Array) -> Cells:
        return Cells.boxes(*self.boxes(cells))

    def geometry(self, cells: Array) -> tuple[Array, Array]:
        """Volumes, and gradients of the local coordinates: (cells, dim, dim)."""
        widths = self.boxes(cells)[1]
        return widths.prod(axis=1), np.eye(self.dim) / widths[:, None]

    def depths(self, cells: Array, local: Array) -> Array:
        """How far located points are from the faces of their cells."""
        return (np.minimum(local, 1 - local) * self.boxes(cells)[1]).min(axis=1)

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The cell of each point (-1 outside), and its coordinates there, in [0, 1]."""
        indices = [
            np.searchsorted(axis[1:-1], x) for axis, x in zip(self.edges, points.T, strict=True)
        ]
        cells = np.ravel_multi_index(indices, self.shape)
        lower, widths = self.boxes(cells)
        local = (points - lower) / widths
        return np.where((np.abs(local - 0.5) <= 0.5 + 1e-9).all(axis=1), cells, -1), local
