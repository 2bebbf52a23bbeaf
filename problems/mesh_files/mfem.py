"""Read MFEM's own format for conforming meshes. Groups go by attributes and their sets."""

import math
import re
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .content import CORNERS, VTK_MIDDLES, Block, MeshFile, by_shape, cut_short, numbered_groups

Array = np.ndarray
_SHAPES = ("vertex", "line", "triangle", "quad", "tetra", "hexahedron", "wedge", "pyramid")
_MIDDLES = VTK_MIDDLES | {
    "tetra": "01 02 03 12 13 23",
    "hexahedron": "01 12 23 03 45 56 67 47 04 15 26 37 0123 0145 1256 2367 0347 4567 01234567",
}
_NODES = re.compile(r"FiniteElementCollection:\s*(\S+)\s+VDim:\s*(\d)\s+Ordering:\s*([01])\s")
_SECOND_ORDER = re.compile(r"Quadratic|H1_\dD_P2")
_FIRST_ORDER = re.compile(r"Linear|H1_\dD_P1")
_INLINE_DIMENSIONS = {"segment": 1, "tri": 2, "quad": 2}  # all other types are solids
_INLINE_SIDES = {2: (4, 2, 1, 3), 3: (5, 3, 2, 4, 1, 6)}  # the attributes of xmin, xmax, ymin, ...
_MOST_INLINE_CELLS = 1_000_000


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
    text = re.sub(r'("[^"\n]*")|#.*', r"\1", text)  # comments, but for a # within a name
    if dialect.startswith("MFEM INLINE mesh"):
        return _inline(dict(re.findall(r"(\w+)\s*=\s*(\S+)", text)))
    if not dialect.startswith("MFEM mesh v1."):
        raise InputError(
            f"the dialect '{dialect}' is not supported; save it from MFEM as a conforming"
            " 'MFEM mesh v1.0', or as VTK"
        )
    cells, faces = _elements(text, "elements"), _elements(text, "boundary")
    count, *words = _words_after(text, "vertices")
    is_straightened = False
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
        else:
            is_straightened = not _FIRST_ORDER.fullmatch(family)
    else:
        width = int(words[0]) if words and words[0].isdecimal() else 0
        if not 0 < int(count) * width < len(words):
            raise cut_short("inside its vertices")
        points = np.array(words[1 : 1 + int(count) * width], dtype=float).reshape(-1, width)
    blocks = _blocks(cells, _sets(text, "attribute_sets"))
    blocks += _blocks(faces, _sets(text, "bdr_attribute_sets"))
    return MeshFile(points, blocks, is_straightened=is_straightened)


def _inline(settings: dict[str, str]) -> MeshFile:
    """A grid on a box from the origin. Whatever its type of cell, it is split here in one way."""
    axes = [axis for axis in "xyz" if f"n{axis}" in settings]
    counts = [int(settings[f"n{axis}"]) for axis in axes]
    if len(axes) != _INLINE_DIMENSIONS.get(settings["type"], 3):
        raise cut_short("before its last number of cells")
    if len(axes) == 1:
        raise InputError("it is a 1D mesh; give a box instead")
    if not 0 < math.prod(counts) <= _MOST_INLINE_CELLS:
        raise InputError(f"it must have 1 to {_MOST_INLINE_CELLS:,} cells; or give a box instead")
    ticks = [
        np.linspace(0, float(settings[f"s{a}"]), n + 1) for a, n in zip(axes, counts, strict=True)
    ]
    points = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1)
    numbers = np.arange(points[..., 0].size).reshape(points.shape[:-1])
    blocks = [_grid_block(numbers, 1)]
    for side, attribute in enumerate(_INLINE_SIDES[len(axes)]):
        blocks.append(_grid_block(np.moveaxis(numbers, side // 2, 0)[-(side % 2)], attribute))
    return MeshFile(points.reshape(-1, len(axes)), blocks)


def _grid_block(numbers: Array, attribute: int) -> Block:
    """The cells of a grid of node numbers."""
    shape = ("line", "quad", "hexahedron")[numbers.ndim - 1]
    ends = {"0": slice(None, -1), "1": slice(1, None)}
    corners = ("000", "100", "110", "010", "001", "101", "111", "011")[: CORNERS[shape]]
    columns = [numbers[tuple(ends[end] for end in corner[: numbers.ndim])] for corner in corners]
    nodes = np.column_stack([column.ravel() for column in columns])
    return Block(shape, nodes, {str(attribute): np.arange(len(nodes))})


def _sets(text: str, keyword: str) -> dict[str, list[int]]:
    """The attributes under each name. Line breaks may stand anywhere."""
    if not re.search(rf"^\s*{keyword}\b", text, re.MULTILINE):
        return {}
    words, sets = iter(_words_after(text, keyword)), {}
    try:
        for _ in range(int(next(words))):
            name, count = next(words).strip('"'), int(next(words))
            sets[name] = [int(next(words)) for _ in range(count)]
    except StopIteration:
        raise cut_short(f"inside its {keyword}") from None
    return sets


def _words_after(text: str, keyword: str) -> list[str]:
    found = re.search(rf"^\s*{keyword}\s+(?=\d)", text, re.MULTILINE)
    if found is None:
        raise cut_short(f"before its {keyword}")
    return re.findall(r'"[^"\n]*"|\S+', text[found.end() :])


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


def _blocks(elements: list[_Element], sets: dict[str, list[int]]) -> list[Block]:
    blocks = []
    for shape, attributes, nodes in by_shape(elements):
        groups = numbered_groups(attributes)
        for name, members in sets.items():
            if len(rows := np.flatnonzero(np.isin(attributes, members))):
                groups[name] = rows
        blocks.append(Block(shape, nodes, groups, _MIDDLES[shape]))
    return blocks
