"""The mesh of a domain at a given size."""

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
    edges = domain.grid(size)
    if domain.dim == 1:
        vertices, cells = edges[0][:, None], np.arange(size)[:, None] + np.arange(2)
    else:
        mesh = (skfem.MeshTri if domain.dim == 2 else skfem.MeshTet).init_tensor(*edges)
        vertices, cells = mesh.p.T, np.sort(mesh.t.T, axis=1)
    simplices = Simplices(np.ascontiguousarray(vertices), np.ascontiguousarray(cells, np.int32))

    on_faces = (simplices.vertices[:, :, None] == domain.bounds).reshape(len(vertices), -1)
    near = np.flatnonzero(on_faces.any(axis=1)[simplices.cells].any(axis=1))
    corners_on_faces = on_faces[simplices.cells[near]]
    cell, face = np.nonzero(corners_on_faces.sum(axis=1) == domain.dim)
    return simplices, Faces(near[cell], corners_on_faces[cell, :, face].argmin(axis=1), face)
