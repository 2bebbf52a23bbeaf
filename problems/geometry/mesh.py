"""A domain made of triangles or tetrahedra, with named regions and parts of its boundary."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..box import face_names
from ..errors import InputError, at, quoted
from .quadrature import Rule, joined, simplex_rule, subdivision
from .simplices import Simplices, measures

Array = np.ndarray


class Faces(NamedTuple):
    """Boundary faces of a triangulation."""

    cells: Array
    opposite: Array  # the cell's local corner that is not on the face
    labels: Array  # the face of the domain that each lies in


def face_corners(dim: int) -> Array:
    """Row i lists the local corners of the face opposite to corner i."""
    return np.array([np.delete(np.arange(dim + 1), corner) for corner in range(dim + 1)])


class Mesh:
    """A mesh from vertices (count, dim), cells (count, dim + 1) and named boundary faces.

    `boundaries` maps a name to faces, each given by its dim vertex numbers. The sides of the
    bounding box are named xmin, xmax, ... unless those names are taken. `regions` maps a name to
    rows of `cells`, for data that goes by region.

    >>> corners = [[0, 0], [1, 0], [1, 1], [0, 1]]
    >>> square = ogabench.Mesh(corners, [[0, 1, 2], [0, 2, 3]], {"floor": [[0, 1]]})
    >>> list(square.boundaries)
    ['floor', 'xmin', 'xmax', 'ymin', 'ymax']
    """

    def __init__(
        self,
        vertices: Array,
        cells: Array,
        boundaries: Mapping[str, Array] | None = None,
        regions: Mapping[str, Array] | None = None,
    ) -> None:
        vertices, cells = np.asarray(vertices, dtype=float), np.asarray(cells)
        _check_arrays(vertices, cells)
        used, renumbered = np.unique(cells, return_inverse=True)
        # A cell in two physical groups is listed twice in some formats.
        cells, rows = np.unique(
            np.sort(renumbered.reshape(cells.shape)), axis=0, return_inverse=True
        )
        self.regions = _renumbered_regions(regions or {}, rows.ravel())
        self.simplices = Simplices(vertices[used], cells.astype(np.int32))
        self.dim: int = vertices.shape[1]
        self.bounds = np.column_stack([vertices[used].min(axis=0), vertices[used].max(axis=0)])
        _check_geometry(self.simplices)

        every_face = cells[:, face_corners(self.dim)].reshape(-1, self.dim)
        _, first, which, shared = np.unique(
            every_face, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        if shared.max() > 2:
            raise InputError("more than two cells share a face; export a conforming mesh")
        outer = first[shared == 1]
        self.face_vertices: Array = every_face[outer]
        self.face_count = len(outer)
        self.faces = Faces(outer // (self.dim + 1), outer % (self.dim + 1), np.arange(len(outer)))
        self._check_conforming()
        self._check_unfolded(which.ravel())

        numbers = {tuple(face): i for i, face in enumerate(used[self.face_vertices].tolist())}
        self.boundaries: dict[str, Array] = {}
        self.inner_faces: dict[str, int] = {}  # how many faces of a name are within the domain
        self.unusable: dict[str, str] = {}  # why a name can take no condition
        for name, faces in (boundaries or {}).items():
            keys = set(map(tuple, np.sort(np.reshape(faces, (-1, self.dim)), axis=1).tolist()))
            if found := [numbers[key] for key in keys if key in numbers]:
                self.boundaries[name] = np.unique(found)
            self._note_other_faces(name, vertices, [key for key in keys if key not in numbers])
        self.sides: list[str] = []  # the names in `boundaries` that the bounding box gave
        self._name_sides()
        self.notes: list[str] = []  # on how its file was read
        self.warnings: list[str] = []
        if "default" in self.boundaries or "default" in self.regions:
            self.warnings.append(
                "the mesh has a group called 'default', but as a key that word means all that the"
                " other names leave; rename the group to set it alone"
            )

    def _note_other_faces(self, name: str, vertices: Array, faces: list[tuple[int, ...]]) -> None:
        if not faces:
            return
        corners = np.array(faces)
        if corners.dtype.kind not in "iu" or corners.min() < 0 or corners.max() >= len(vertices):
            raise InputError(f"the boundary {quoted(name)} names a vertex that does not exist")
        centres = vertices[corners].mean(axis=1)
        if len(inner := centres[self.contains(centres)]):
            self.inner_faces[name] = len(inner)
            self.unusable[name] = (
                f"has {len(inner):,} inner face(s), one {at(min(inner.tolist()))}, and a condition"
                " can hold only on the boundary; name the outer faces alone, or cut a gap there"
            )
        elif name not in self.boundaries:
            self.unusable[name] = "lies outside the mesh's cells; mesh the part that it bounds"

    def _name_sides(self) -> None:
        taken = {name.lower() for name in (*self.boundaries, *self.inner_faces)}
        corners = self.simplices.vertices[self.face_vertices]
        normals = self.simplices.normals(self.faces.cells, self.faces.opposite)
        for face, name in enumerate(face_names(self.dim)):
            axis, side = divmod(face, 2)
            distance = np.abs(corners[:, :, axis] - self.bounds[axis, side]).max(axis=1)
            # Files round their coordinates, often to single precision.
            is_parallel = np.abs(np.delete(normals, axis, axis=1)).sum(axis=1) < 1e-4
            tolerance = np.where(is_parallel, 1e-6, 1e-10) * np.ptp(self.bounds[axis])
            on_side = np.flatnonzero(distance <= tolerance)
            if len(on_side) and name not in taken:
                self.boundaries[name] = on_side
                self.sides.append(name)

    def _check_conforming(self) -> None:
        """Unmerged or hanging nodes would act as hidden walls for FEM, but not for a network."""
        corners = self.simplices.vertices[self.face_vertices]
        normals = self.simplices.normals(self.faces.cells, self.faces.opposite)
        size = self.simplices.geometry(self.faces.cells)[0] ** (1 / self.dim)
        beyond = corners.mean(axis=1) + 1e-5 * size[:, None] * normals
        if (inside := self.contains(beyond)).any():
            raise InputError(
                f"cells touch or overlap {at(beyond[inside][0])} without sharing a face; merge"
                " duplicate nodes (Gmsh: Coherence). Hanging nodes and slits are not supported"
            )

    def _check_unfolded(self, face_numbers: Array) -> None:
        """Two cells that share a face must lie on opposite sides of it."""
        corners = self.simplices.corners()
        turns = np.sign(np.linalg.det(corners[:, 1:] - corners[:, :1]))
        sides = np.outer(turns, (-1) ** np.arange(self.dim + 1)).ravel()
        if (is_folded := np.abs(np.bincount(face_numbers, sides))[face_numbers] > 1).any():
            centre = corners[is_folded.argmax() // (self.dim + 1)].mean(axis=0)
            raise InputError(
                f"cells are tangled: they overlap {at(centre)}; mesh again, finer there"
            )

    def shared_faces(self) -> tuple[Array, Array, Array]:
        """For each inner face: a cell, its local corner opposite the face, and the other cell."""
        faces = self.simplices.cells[:, face_corners(self.dim)].reshape(-1, self.dim)
        order = np.lexsort(faces.T)
        pairs = np.flatnonzero((faces[order[1:]] == faces[order[:-1]]).all(axis=1))
        cells, opposite = np.divmod(order[pairs], self.dim + 1)
        return cells, opposite, order[pairs + 1] // (self.dim + 1)

    def contains(self, points: Array) -> Array:
        """Whether each of the points (count, dim) is inside or on the boundary."""
        return self.simplices.locate(points)[0] >= 0

    def rule(self, cells: int, points: int) -> Rule:
        """Gauss rules on the cells, each split to the size of a grid of `cells` per axis."""
        return self._split_rule(self.simplices.corners(), None, cells, points)

    def boundary_rule(self, faces: Array, cells: int, points: int) -> Rule:
        """The same on some faces, such as a condition's, with the outward normals."""
        normals = self.simplices.normals(self.faces.cells[faces], self.faces.opposite[faces])
        corners = self.simplices.vertices[self.face_vertices[faces]]
        return self._split_rule(corners, normals, cells, points)

    def _split_rule(self, corners: Array, normals: Array | None, cells: int, points: int) -> Rule:
        dim = corners.shape[1] - 1
        relative = measures(corners / np.ptp(self.bounds, axis=1)) ** (1 / max(dim, 1))
        parts = np.ceil(relative * cells - 1e-9).clip(1).astype(int)
        rules = []
        for count in np.unique(parts):
            chosen = parts == count
            unit = simplex_rule(dim, points, int(count))
            rules.append(
                Rule(
                    (unit.points @ corners[chosen]).reshape(-1, self.dim),
                    np.outer(measures(corners[chosen]), unit.weights).ravel(),
                    None if normals is None else normals[chosen].repeat(len(unit.weights), axis=0),
                )
            )
        return joined(rules)

    def refined(self, parts: int) -> tuple[Simplices, Faces]:
        """Every edge cut into `parts`, with the boundary faces traced to their parents."""
        pieces = subdivision(self.dim, parts)
        nodes, local = np.unique(pieces.reshape(-1, self.dim + 1), axis=0, return_inverse=True)
        local = local.reshape(pieces.shape[:2])
        # A new vertex is named exactly by its (parent vertex, integer weight) pairs.
        keys = (self.simplices.cells[:, None].astype(np.int64) * (parts + 1) + nodes) * (nodes > 0)
        keys = np.sort(keys.reshape(-1, self.dim + 1), axis=1)
        order = np.lexsort(keys.T)
        is_new = np.r_[True, np.diff(keys[order], axis=0).any(axis=1)]
        numbers = np.empty(len(keys), np.int32)
        numbers[order] = is_new.cumsum() - 1
        vertices = self.simplices.points(slice(None), nodes / parts)[order[is_new]]
        cells = numbers.reshape(-1, len(nodes))[:, local].reshape(-1, self.dim + 1)

        found = []
        for corner in range(self.dim + 1):
            on_face = pieces[:, :, corner] == 0
            touching = np.flatnonzero(on_face.sum(axis=1) == self.dim)
            labels = np.flatnonzero(self.faces.opposite == corner)
            children = (self.faces.cells[labels, None] * len(pieces) + touching).ravel()
            apex = cells[children, np.tile(on_face[touching].argmin(axis=1), len(labels))]
            found.append((children, apex, labels.repeat(len(touching))))
        children, apex, labels = map(np.concatenate, zip(*found, strict=True))
        cells.sort(axis=1)
        opposite = (cells[children] == apex[:, None]).argmax(axis=1)
        return Simplices(vertices, cells), Faces(children, opposite, labels)


def _check_arrays(vertices: Array, cells: Array) -> None:
    if vertices.ndim != 2 or not 1 <= vertices.shape[1] <= 3 or not np.isfinite(vertices).all():
        raise InputError("a mesh needs finite vertices of shape (count, dim), with dim up to 3")
    if cells.ndim != 2 or cells.shape[1] != vertices.shape[1] + 1 or not len(cells):
        raise InputError("a mesh needs cells of shape (count, dim + 1): triangles or tetrahedra")
    if cells.dtype.kind not in "iu" or cells.min() < 0 or cells.max() >= len(vertices):
        raise InputError("a cell names a vertex that does not exist; vertices count from 0")


def _renumbered_regions(regions: Mapping[str, Array], new_rows: Array) -> dict[str, Array]:
    result = {}
    for name, members in regions.items():
        rows = np.ravel(members)
        if not len(rows):
            continue
        if rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() >= len(new_rows):
            raise InputError(f"the region {quoted(name)} must list rows of the cells, from 0")
        result[str(name)] = np.unique(new_rows[rows])
    return result


def _check_geometry(simplices: Simplices) -> None:
    longest = np.ptp(simplices.corners(), axis=1).max(axis=1)
    if (flat := simplices.geometry()[0] <= 1e-12 * longest**simplices.dim).any():
        raise InputError(f"{flat.sum()} cell(s) have no volume; remove them or mesh again")
