"""The mesh of a domain at a given size."""

import itertools

import numpy as np
import skfem

from ...problems.box import Box
from ...problems.equation import Domain
from ...problems.geometry.mesh import Faces
from ...problems.geometry.simplices import Simplices


def triangulate(domain: Domain, size: int) -> tuple[Simplices, Faces]:
    """A box with `size` cells an axis, or a mesh with each edge cut into `size`.

    Each cell lists its vertices in increasing order, as the P3 and P4 elements require.
    """
    if not isinstance(domain, Box):
        return domain.refined(size)
    return _on_grid(domain, domain.grid(size))


def coarsest(domain: Domain) -> tuple[Simplices, Faces]:
    """The fewest cells that follow a box's interfaces and are not drawn out by its shape."""
    if not isinstance(domain, Box):
        return domain.refined(1)
    widths = np.ptp(domain.bounds, axis=1)
    longest = max(widths.min(), widths.max() / 8)
    edges = []
    for cuts in domain.pieces():
        parts = [
            np.linspace(start, end, max(1, round((end - start) / longest)), endpoint=False)
            for start, end in itertools.pairwise(cuts)
        ]
        edges.append(np.concatenate([*parts, cuts[-1:]]))
    return _on_grid(domain, edges)


def _on_grid(domain: Box, edges: list[np.ndarray]) -> tuple[Simplices, Faces]:
    if domain.dim == 1:
        vertices, cells = edges[0][:, None], np.arange(len(edges[0]) - 1)[:, None] + np.arange(2)
    else:
        mesh = (skfem.MeshTri if domain.dim == 2 else skfem.MeshTet).init_tensor(*edges)
        vertices, cells = mesh.p.T, np.sort(mesh.t.T, axis=1)
    simplices = Simplices(np.ascontiguousarray(vertices), np.ascontiguousarray(cells, np.int32))

    on_faces = (simplices.vertices[:, :, None] == domain.bounds).reshape(len(vertices), -1)
    near = np.flatnonzero(on_faces.any(axis=1)[simplices.cells].any(axis=1))
    corners_on_faces = on_faces[simplices.cells[near]]
    cell, face = np.nonzero(corners_on_faces.sum(axis=1) == domain.dim)
    return simplices, Faces(near[cell], corners_on_faces[cell, :, face].argmin(axis=1), face)
