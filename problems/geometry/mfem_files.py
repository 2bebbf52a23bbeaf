"""Read MFEM's own format for conforming meshes. Groups go by the numbers of their attributes."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .cell_blocks import CORNERS, VTK_MIDDLES, Block, MeshFile, cut_short, numbered_groups

Array = np.ndarray
_SHAPES = ("vertex", "line", "triangle", "quad", "tetra", "hexahedron", "wedge", "pyramid")
_MIDDLES = VTK_MIDDLES | {
    "vertex": "",
    "tetra": "01 02 03 12 13 23",
    "hexahedron": "01 12 23 03 45 56 67 47 04 15 26 37 0123 0145 1256 2367 0347 4567 01234567",
}
_NODES = re.compile(r"FiniteElementCollection:\s*(\S+)\s+VDim:\s*(\d)\s+Ordering:\s*([01])\s")
_SECOND_ORDER = re.compile(r"Quadratic|H1_\dD_P2")
_FIRST_ORDER = re.compile(r"Linear|H1_\dD_P1")


class _Element(NamedTuple):
    shape: str
    attribute: int
    nodes: list[int]

    def middles(self) -> list[tuple[int, ...]]:
        """The corners around each of its second-order nodes."""
        parts = _MIDDLES[self.shape].split()
        return [tuple(sorted(self.nodes[int(corner)] for corner in part)) for part in parts]


def read_mfem(text: str) -> MeshFile:
    dialect = text.strip().partition("\n")[0].strip()[:40]
    if not dialect.startswith("MFEM mesh v1."):
        raise InputError(
            f"the dialect '{dialect}' is not supported; save it from MFEM as a conforming"
            " 'MFEM mesh v1.0', or as VTK"
        )
    text = re.sub("#.*", "", text)
    cells, faces = _elements(text, "elements"), _elements(text, "boundary")
    count, *words = _words_after(text, "vertices")
    notes = []
    if space := _NODES.search(text):
        family, width = space[1], int(space[2])
        if not family.startswith(("H1", "Linear", "Quadratic", "Cubic")):
            raise InputError(
                f"its nodes are discontinuous ({family}), as in a periodic mesh, which"
                " is not supported; save it with continuous nodes"
            )
        values = np.array(text[space.end() :].partition("mfem_")[0].split(), dtype=float)
        if len(values) % width or len(values) < int(count) * width:
            raise cut_short("inside its nodes")
        points = values.reshape(-1, width) if space[3] == "1" else values.reshape(width, -1).T
        if _SECOND_ORDER.fullmatch(family):
            if _add_middles(cells, faces, int(count)) != len(points):
                raise cut_short("inside its nodes")
        elif not _FIRST_ORDER.fullmatch(family):
            notes.append(f"of the mesh's curved cells ({family}), only the corners are used")
    else:
        width = int(words[0]) if words and words[0].isdecimal() else 0
        if not 0 < int(count) * width < len(words):
            raise cut_short("inside its vertices")
        points = np.array(words[1 : 1 + int(count) * width], dtype=float).reshape(-1, width)
    return MeshFile(points, _blocks(cells + faces), notes=notes)


def _words_after(text: str, keyword: str) -> list[str]:
    found = re.search(rf"^\s*{keyword}\s+(?=\d)", text, re.MULTILINE)
    if found is None:
        raise cut_short(f"before its {keyword}")
    return text[found.end() :].split()


def _elements(text: str, keyword: str) -> list[_Element]:
    words = map(int, _words_after(text, keyword))
    elements = []
    try:
        for _ in range(next(words)):
            attribute, shape = next(words), _SHAPES[next(words)]
            elements.append(
                _Element(shape, attribute, [next(words) for _ in range(CORNERS[shape])])
            )
    except StopIteration:
        raise cut_short(f"inside its {keyword}") from None
    return elements


def _add_middles(cells: list[_Element], faces: list[_Element], vertex_count: int) -> int:
    """MFEM numbers vertices, edges, faces and interiors in turn, as the cells meet them."""
    met = dict.fromkeys(part for cell in cells for part in cell.middles())
    numbers = {part: vertex_count + row for row, part in enumerate(sorted(met, key=len))}
    for element in cells + faces:
        element.nodes.extend([numbers[part] for part in element.middles()])
    return vertex_count + len(numbers)


def _blocks(elements: list[_Element]) -> list[Block]:
    by_shape = defaultdict(list)
    for element in elements:
        by_shape[element.shape].append(element)
    return [
        Block(
            shape,
            np.array([element.nodes for element in alike]),
            numbered_groups(np.array([element.attribute for element in alike])),
            _MIDDLES[shape],
        )
        for shape, alike in by_shape.items()
    ]
