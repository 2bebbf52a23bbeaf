"""The content of a mesh file, as every reader hands it over."""

import codecs
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..errors import InputError

Array = np.ndarray
DIMENSIONS = {
    "vertex": 0,
    "line": 1,
    "triangle": 2,
    "quad": 2,
    "tetra": 3,
    "pyramid": 3,
    "wedge": 3,
    "hexahedron": 3,
}
CORNERS = dict(zip(DIMENSIONS, (1, 2, 3, 4, 4, 5, 6, 8), strict=True))
NODE_SET = "is a set of nodes; a condition needs a set of faces"
PERIODIC = (
    "the mesh is marked periodic, but no periodic condition is imposed: its matching sides are"
    " ordinary boundaries"
)

# After its corners, a second-order cell has a node in the middle of each of these sets of corners.
# A serendipity cell stops after the edges.
VTK_MIDDLES = {
    "vertex": "",
    "line": "01",
    "triangle": "01 12 02",
    "quad": "01 12 23 03 0123",
    "tetra": "01 12 02 03 13 23",
    "pyramid": "01 12 23 03 04 14 24 34 0123",
    "wedge": "01 12 02 34 45 35 03 14 25 0134 1245 0235",
    "hexahedron": "01 12 23 03 45 56 67 47 04 15 26 37 0347 1256 0145 2367 0123 4567 01234567",
}


class Block(NamedTuple):
    """Cells of one shape."""

    shape: str
    nodes: Array  # (count, nodes of a cell), as rows of the file's points
    groups: dict[str, Array]  # the rows of `nodes` under each name
    middles: str = ""  # the order of second-order nodes, where it is not VTK's

    @property
    def dim(self) -> int:
        return DIMENSIONS[self.shape]


@dataclass
class MeshFile:
    points: Array
    blocks: list[Block]
    unusable: dict[str, str] = field(default_factory=dict)  # as in Mesh
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    is_straightened: bool = False  # curved cells are given by their corners alone
    empty_parts: dict[int, int] = field(default_factory=dict)  # of the geometry, by dimension


def decoded(data: bytes) -> str:
    """Text as editors save it. In an old code page, unlike names at least stay unlike."""
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def by_shape(cells: Iterable[tuple[str, int, list[int]]]) -> Iterator[tuple[str, Array, Array]]:
    """Cells given one by one as (shape, tag, nodes), gathered into (shape, tags, nodes)."""
    rows = defaultdict(list)
    for shape, tag, nodes in cells:
        rows[shape, len(nodes)].append([tag, *nodes])
    for (shape, _), alike in rows.items():
        table = np.array(alike)
        yield shape, table[:, 0], table[:, 1:]


def renumbered(blocks: list[Block], labels: Array) -> list[Block]:
    """With rows of the points in place of the labels that the file gives its nodes."""
    order, result = np.argsort(labels), []
    for block in blocks:
        rows = order[np.searchsorted(labels, block.nodes, sorter=order).clip(max=len(labels) - 1)]
        result.append(block._replace(nodes=np.where(labels[rows] == block.nodes, rows, -1)))
    return result


def group_name(tag: int, names: dict[int, str]) -> str:
    """A group's name, or else its number: #2 where another group has the name "2"."""
    return names.get(tag, f"#{tag}" if str(tag) in names.values() else str(tag))


def numbered_groups(
    tags: Array, names: dict[int, str] | None = None, lowest: int = 1
) -> dict[str, Array]:
    """The rows with each tag, under its name or else its number. Most formats mean none by 0."""
    groups: dict[str, Array] = {}
    for tag in map(int, np.unique(tags[tags >= lowest])):
        name, rows = group_name(tag, names or {}), np.flatnonzero(tags == tag)
        groups[name] = np.union1d(groups.get(name, rows), rows)
    return groups


def cut_short(where: str) -> InputError:
    return InputError(f"it is truncated: it ends {where}; copy or export it again")
