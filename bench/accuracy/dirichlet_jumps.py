"""Dirichlet data with a jump, as on a driven lid, has no solution of finite H1 norm."""

import numpy as np

from ogabench.problems.equation import Condition, Equation
from ogabench.problems.geometry.simplices import face_corners

Array = np.ndarray
_LEAST_JUMP = 1e-3  # of the data's range
_HALVINGS = (20, 36)  # a jump is as large after more of them; a steep slope is not


def dirichlet_jump(equation: Equation) -> Array | None:
    """A point where the data jumps, within a face or from one to the next."""
    conditions = [part for part in equation.boundary if part.kind == "dirichlet"]
    if equation.dim not in (2, 3) or not conditions:
        return None
    mesh, faces = equation.domain.triangulation(
        7 if len(equation.domain.coarse_cells()) < 100 else 1
    )
    found = []
    for halvings in _HALVINGS:
        vertices, values, within, places = [], [], [], []
        for part in conditions:
            own = np.isin(faces.labels, part.faces)
            cells, opposite = faces.cells[own], faces.opposite[own]
            numbers = mesh.cells[cells[:, None], face_corners(mesh.dim)[opposite]]
            corners = mesh.vertices[numbers]
            corners = corners + (corners.mean(axis=1, keepdims=True) - corners) / 2**halvings
            starts, ends = (
                points.reshape(-1, mesh.dim) for points in (corners, np.roll(corners, 1, axis=1))
            )
            normals = mesh.normals(cells, opposite).repeat(mesh.dim, axis=0)
            gaps, middles = _steepest(part, starts, ends, normals, halvings)
            vertices.append(numbers.ravel())
            values.append(part.value(starts, normals))
            within.append(gaps)
            places.append(middles)
        at, data = np.concatenate(vertices), np.concatenate(values)
        _, first, group = np.unique(at, return_index=True, return_inverse=True)
        found.append(np.concatenate([np.abs(data - data[first][group]), *within]))
    coarse, fine = found
    least = _LEAST_JUMP * np.abs(data - data[0]).max() + 1e-10 * np.abs(data).max()
    jumps = np.flatnonzero((fine > least) & (fine > 0.9 * coarse))
    return np.vstack([mesh.vertices[at], *places])[jumps[0]] if len(jumps) else None


def _steepest(
    part: Condition, starts: Array, ends: Array, normals: Array, halvings: int
) -> tuple[Array, Array]:
    """Halve each segment towards its larger change: the change that is left, and where."""
    first, last = part.value(starts, normals), part.value(ends, normals)
    for _ in range(halvings):
        middles = (starts + ends) / 2
        middle = part.value(middles, normals)
        is_first = np.abs(middle - first) > np.abs(last - middle)
        starts = np.where(is_first[:, None], starts, middles)
        ends = np.where(is_first[:, None], middles, ends)
        first, last = np.where(is_first, first, middle), np.where(is_first, middle, last)
    return np.abs(last - first), starts
