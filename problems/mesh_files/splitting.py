"""Split quadrilaterals, hexahedra, prisms, pyramids and second-order cells into simplices.

Neighbours match, since a four-sided face is always cut through its lowest-numbered corner.
"""

from collections.abc import Iterator

import numpy as np

from .content import CORNERS, VTK_MIDDLES, Block

Array = np.ndarray
_SLIVER_SHARE = 0.02  # a tetrahedron with less of its solid's volume is worth a node to avoid
_TIE = 1e-6  # so that rounding does not choose between a rectangle's diagonals

# The faces of each solid, all turning the same way as seen from outside.
_FACES = {
    "pyramid": "0321 014 124 234 304",
    "wedge": "021 345 0143 1254 2035",
    "hexahedron": "0321 4567 0154 1265 2376 3047",
    "octahedron": "021 032 043 014 512 523 534 541",
}
# The first-order cells within a second-order one. A node is named by the corners around it.
_CHILDREN = {
    "line": [("line", "0 01"), ("line", "01 1")],
    "triangle": [("triangle", nodes) for nodes in ("0 01 02", "1 12 01", "2 02 12", "01 12 02")],
    "tetra": [
        *[("tetra", nodes) for nodes in ("0 01 02 03", "1 01 12 13", "2 02 12 23", "3 03 13 23")],
        ("octahedron", "01 02 03 13 12 23"),
    ],
    "pyramid": [
        ("pyramid", "04 14 24 34 4"),
        ("pyramid", "04 14 24 34 0123"),
        ("pyramid", "0 01 0123 03 04"),
        ("pyramid", "1 12 0123 01 14"),
        ("pyramid", "2 23 0123 12 24"),
        ("pyramid", "3 03 0123 23 34"),
        *[("tetra", f"{a}{b} {a}4 {b}4 0123") for a, b in ("01", "12", "23", "03")],
    ],
    "wedge": [("wedge", "01 12 02 0134 1245 0235"), ("wedge", "34 45 35 0134 1245 0235")],
}


def _children(shape: str) -> list[tuple[str, str]]:
    children = list(_CHILDREN.get(shape, []))
    if shape in ("quad", "wedge", "hexahedron"):
        # A copy of the cell at each corner, which reaches halfway to each other corner.
        corners = list(map(str, range(CORNERS[shape])))
        parts = corners + VTK_MIDDLES[shape].split()
        for corner in corners:
            halfway = [next(p for p in parts if corner in p and other in p) for other in corners]
            children.append((shape, " ".join(halfway)))
    return children


class Splitter:
    """Splits blocks of cells that share `points`, to which it may add some."""

    def __init__(self, points: Array) -> None:
        self.points = points
        self._centres: dict[tuple[int, ...], int] = {}

    def simplices(self, block: Block) -> tuple[Array, Array]:
        """The simplices, and the row of the block that each came from."""
        pieces = [
            piece
            for shape, cells in self._first_order_cells(block)
            for piece in self._cut(shape, cells)
        ]
        simplices, parents = zip(*pieces, strict=True)
        return np.concatenate(simplices), np.concatenate(parents)

    def _first_order_cells(self, block: Block) -> Iterator[tuple[str, Array]]:
        count = CORNERS[block.shape]
        if block.nodes.shape[1] == count:
            yield block.shape, block.nodes
            return
        middles = (block.middles or VTK_MIDDLES[block.shape]).split()
        nodes = dict(zip([*map(str, range(count)), *middles], block.nodes.T, strict=False))
        for part in middles[block.nodes.shape[1] - count :]:
            # Where the serendipity element puts the middle of a face, or of a hexahedron.
            corners = np.column_stack([nodes[corner] for corner in part])
            edges = [nodes[edge] for edge in middles if len(edge) == 2 and set(edge) <= set(part)]
            straight = self.points[corners].mean(axis=1)
            bulge = self.points[np.column_stack(edges)].mean(axis=1) - straight
            nodes[part] = self._centre(corners, straight + (2 if len(part) == 4 else 3) * bulge)
        for shape, parts in _children(block.shape):
            yield shape, np.column_stack([nodes[part] for part in parts.split()])

    def _centre(self, corners: Array, positions: Array) -> Array:
        """Numbers for new points, equal wherever the corners around them are."""
        numbers: list[int] = []
        added: list[Array] = []
        for key, position in zip(map(tuple, np.sort(corners).tolist()), positions, strict=True):
            if key not in self._centres:
                self._centres[key] = len(self.points) + len(added)
                added.append(position)
            numbers.append(self._centres[key])
        self.points = np.vstack([self.points, *added])
        return np.array(numbers, dtype=int)

    def _cut(self, shape: str, cells: Array) -> Iterator[tuple[Array, Array]]:
        rows = np.arange(len(cells))
        if shape in _FACES:
            yield from self._cut_solids(shape, cells)
        elif shape == "quad":
            is_cell = self.points.shape[1] == 2
            start = self._better_diagonal(cells) if is_cell else cells.argmin(axis=1)
            yield from ((half, rows) for half in _halves(cells, start))
        else:
            yield cells, rows

    def _better_diagonal(self, quads: Array) -> Array:
        """The corner, 0 or 1, whose diagonal leaves the larger smallest triangle."""
        areas = [self._volumes(np.stack(_halves(quads, start), axis=1)) for start in (0, 1)]
        first, second = (_smallest_share(halves) for halves in areas)
        return (second > first + _TIE).astype(int)

    def _cut_solids(self, shape: str, cells: Array) -> Iterator[tuple[Array, Array]]:
        """Join a solid's surface to its lowest corner or, if that folds it, to its centre."""
        triangles: list[Array] = []
        for face in _FACES[shape].split():
            corners = cells[:, list(map(int, face))]
            triangles += [corners] if len(face) == 3 else _halves(corners, corners.argmin(axis=1))
        surface = np.stack(triangles, axis=1)
        apex = cells.min(axis=1)
        is_used = (surface != apex[:, None, None]).all(axis=2)
        cones = np.dstack([surface, np.broadcast_to(apex[:, None], is_used.shape)])
        share = _smallest_share(self._volumes(cones), is_used)
        centres = self.points[cells].mean(axis=1)
        around_centre = np.linalg.det(self.points[surface] - centres[:, None, None])
        is_folded = share < np.minimum(_SLIVER_SHARE, _smallest_share(around_centre))
        cones[is_folded, :, 3] = self._centre(cells[is_folded], centres[is_folded])[:, None]
        is_used[is_folded] = True
        yield cones[is_used], np.nonzero(is_used)[0]

    def _volumes(self, simplices: Array) -> Array:
        corners = self.points[simplices]
        return np.linalg.det(corners[..., 1:, :] - corners[..., :1, :])


def _halves(quads: Array, start: Array | int) -> list[Array]:
    """The two triangles on the diagonal through the corner `start`."""
    turned = np.take_along_axis(quads, (np.reshape(start, (-1, 1)) + np.arange(4)) % 4, axis=1)
    return [turned[:, [0, 1, 2]], turned[:, [0, 2, 3]]]


def _smallest_share(volumes: Array, is_used: Array | bool = True) -> Array:
    """Of each row's signed volume; negative if one piece is inside out."""
    with np.errstate(all="ignore"):
        shares = volumes / volumes.sum(axis=1, keepdims=True)
    return shares.min(axis=1, where=is_used, initial=1)
