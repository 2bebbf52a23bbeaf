"""Read Gmsh's formats 2.2, 4.0 and 4.1, as text or binary, with every physical group.

meshio keeps one group of an entity, drops reversed members, and fails on Mesh.SaveAll.
"""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from ..errors import InputError
from .content import (
    DIMENSIONS,
    PERIODIC,
    VTK_MIDDLES,
    Block,
    MeshFile,
    by_shape,
    cut_short,
    decoded,
    group_name,
    numbered_groups,
    renumbered,
)

Array = np.ndarray

# By Gmsh's number of the element type: its shape, and how many nodes it has.
_TYPES = {
    15: ("vertex", 1),
    **{1: ("line", 2), 8: ("line", 3), 2: ("triangle", 3), 9: ("triangle", 6)},
    **{3: ("quad", 4), 16: ("quad", 8), 10: ("quad", 9), 4: ("tetra", 4), 11: ("tetra", 10)},
    **{5: ("hexahedron", 8), 17: ("hexahedron", 20), 12: ("hexahedron", 27)},
    **{6: ("wedge", 6), 18: ("wedge", 15), 13: ("wedge", 18)},
    **{7: ("pyramid", 5), 19: ("pyramid", 13), 14: ("pyramid", 14)},
}
_MIDDLES = VTK_MIDDLES | {
    "tetra": "01 12 02 03 23 13",
    "pyramid": "01 03 04 12 14 23 24 34 0123",
    "wedge": "01 02 03 12 14 25 34 35 45 0134 0235 1245",
    "hexahedron": "01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567 01234567",
}
_HEADER = re.compile(rb"\$MeshFormat\s+(\d(?:\.\d+)?)[ \t]+([01])[ \t]+([48])[ \t\r]*\n")
_SECTION = re.compile(rb"\$(?!End)(\w+)[ \t\r]*\n")
_NAME = re.compile(r'^[ \t]*(\d)[ \t]+(-?\d+)[ \t]+"?(.*?)"?[ \t\r]*$', re.MULTILINE)


class _Numbers:
    """The numbers of one section, in order. A kind is "int", "size" or "real"."""

    def __init__(self, body: bytes, binary_types: dict[str, str] | None) -> None:
        self._types, self._position = binary_types, 0
        self._data: Any = body if binary_types else np.array(body.split(), dtype=float)

    def table(self, rows: int, *columns: tuple[str, int]) -> list[Array]:
        """Rows that each hold so many numbers of each kind: an array for each kind."""
        start = self._position
        if self._types:
            record = np.dtype([("", self._types[kind], (count,)) for kind, count in columns])
            self._position += rows * record.itemsize
        else:
            widths = np.cumsum([count for _, count in columns])
            self._position += rows * int(widths[-1])
        if not start <= self._position <= len(self._data):
            raise ValueError("it holds fewer numbers than it announces")
        if self._types:
            records = np.frombuffer(self._data, record, rows, start)
            parts = [records[name] for name in record.names or ()]
        else:
            flat = self._data[start : self._position]
            parts = np.hsplit(flat.reshape(rows, widths[-1]), widths[:-1])
        types = [float if kind == "real" else np.int64 for kind, _ in columns]
        return [part.astype(to) for part, to in zip(parts, types, strict=True)]

    def take(self, kind: str, count: int) -> list[Any]:
        return self.table(count, (kind, 1))[0].ravel().tolist()

    def counted(self) -> list[int]:
        """Integers that follow their count."""
        return self.take("int", self.take("size", 1)[0])


def read_gmsh(data: bytes) -> MeshFile:
    sections = _sections(data)
    header = _HEADER.search(data)
    if header is None or not 2 <= float(header[1]) <= 4.1 or 3 <= float(header[1]) < 4:
        raise InputError("this version of Gmsh's format is not supported; save it as 4.1 or 2.2")
    order = "<" if data[header.end()] == 1 else ">"  # a binary file goes on with the integer 1
    types = {"int": f"{order}i4", "size": f"{order}u{int(header[3])}", "real": f"{order}f8"}
    if "ParametricNodes" in sections:
        raise InputError("parametric nodes are not read in format 2.2; save it as 4.1")
    for name in ("Nodes", "Elements"):
        if not sections.get(name):
            raise InputError(
                f"it has no ${name}: it is truncated, or was saved before meshing; export it again"
            )
    return _Reader(sections, float(header[1]), types if header[2] == b"1" else None).read()


def _sections(data: bytes) -> dict[str, bytes]:
    sections: dict[str, bytes] = {}
    position = 0
    while opening := _SECTION.search(data, position):
        name, position = opening[1].decode(), data.find(b"$End" + opening[1], opening.end())
        if position < 0:
            raise cut_short(f"inside ${name}")
        sections.setdefault(name, data[opening.end() : position])
    if not sections:
        raise cut_short("inside $MeshFormat")
    return sections


def _element_type(code: int) -> tuple[str, int]:
    if code not in _TYPES:
        raise InputError(
            f"it has elements above second order (Gmsh's type {code}); set Mesh.ElementOrder to 1"
            " or 2"
        )
    return _TYPES[code]


class _Reader:
    def __init__(
        self, sections: dict[str, bytes], version: float, binary_types: dict[str, str] | None
    ) -> None:
        self.sections, self.version, self.binary_types = sections, version, binary_types
        self.names: dict[int, dict[int, str]] = defaultdict(dict)  # by dimension and number
        for dim, tag, name in _NAME.findall(decoded(sections.get("PhysicalNames", b""))):
            if name:
                self.names[int(dim)][abs(int(tag))] = name
        self.groups: dict[tuple[int, int], list[int]] = {}  # of each (dimension, entity)
        self.empty_parts: dict[int, int] = defaultdict(int)

    def read(self) -> MeshFile:
        tags, points = self.nodes_2() if self.version < 4 else self.nodes_4()
        blocks = renumbered(self.elements_2() if self.version < 4 else self.elements_4(), tags)
        filled = {name for block in blocks for name in block.groups}
        cause = "has no elements in the file; check its members in Gmsh"
        if self.version < 4 and not filled:
            cause = (
                "has no elements in the file, since Mesh.SaveAll drops the groups in format 2.2;"
                " turn it off, or save as 4.1"
            )
        listed = [name for names in self.names.values() for name in names.values()]
        unusable = {name: cause for name in listed if name not in filled}
        warnings = [PERIODIC] if self.sections.get("Periodic", b"").strip(b"0\0 \r\n") else []
        return MeshFile(points, blocks, unusable, warnings, empty_parts=dict(self.empty_parts))

    def numbers(self, section: str) -> _Numbers:
        return _Numbers(self.sections[section], self.binary_types)

    def nodes_2(self) -> tuple[Array, Array]:
        count, _, body = self.sections["Nodes"].lstrip().partition(b"\n")
        tags, points = _Numbers(body, self.binary_types).table(int(count), ("int", 1), ("real", 3))
        return tags.ravel(), points

    def elements_2(self) -> list[Block]:
        count, _, body = self.sections["Elements"].lstrip().partition(b"\n")
        if self.binary_types:
            words = np.frombuffer(body, self.binary_types["int"], len(body) // 4).tolist()
        else:
            words = list(map(int, body.split()))
        cells = []
        position = left_in_run = code = tag_count = 0
        for _ in range(int(count)):
            if not self.binary_types:
                code, tag_count = words[position + 1 : position + 3]
                position += 2
            elif left_in_run == 0:  # in binary, like elements share a header
                code, left_in_run, tag_count = words[position : position + 3]
                position += 3
            left_in_run -= 1
            group = abs(words[position + 1]) if tag_count else 0
            start = position + 1 + tag_count
            shape, node_count = _element_type(code)
            position = start + node_count
            cells.append((shape, group, words[start:position]))
        if position > len(words) or (position < len(words) and not self.binary_types):
            raise ValueError("$Elements does not hold as many as it announces")
        blocks = []
        for shape, tags, nodes in by_shape(cells):
            groups = numbered_groups(tags, self.names[DIMENSIONS[shape]])
            blocks.append(Block(shape, nodes, groups, _MIDDLES[shape]))
        return blocks

    def entities(self, section: str) -> None:
        numbers, is_partitioned = self.numbers(section), section == "PartitionedEntities"
        if is_partitioned:
            ghosts = numbers.take("size", 2)[1]
            numbers.take("int", 2 * ghosts)
        for dim, count in enumerate(numbers.take("size", 4)):
            for _ in range(count):
                (tag,), parent_dim = numbers.take("int", 1), dim
                if is_partitioned:
                    parent_dim = numbers.take("int", 2)[0]
                    numbers.counted()
                numbers.take("real", 3 if dim == 0 and self.version > 4 else 6)
                groups = [abs(group) for group in numbers.counted()]  # negative: reversed
                # A cut between partitions repeats the numbers of the part that it cuts.
                self.groups[dim, tag] = groups if parent_dim == dim else []
                if dim > 0:
                    numbers.counted()

    def block_count(self, numbers: _Numbers) -> int:
        return numbers.take("size", 4 if self.version > 4 else 2)[0]

    def block_header(self, numbers: _Numbers) -> tuple[int, int, int, int]:
        """The entity's dimension and tag, a code, and the count."""
        first, second, code = numbers.take("int", 3)
        dim, entity = (first, second) if self.version > 4 else (second, first)
        return dim, entity, code, numbers.take("size", 1)[0]

    def nodes_4(self) -> tuple[Array, Array]:
        numbers, tags, points = self.numbers("Nodes"), [], []
        for _ in range(self.block_count(numbers)):
            dim, _, is_parametric, count = self.block_header(numbers)
            reals = ("real", 3 + dim if is_parametric else 3)
            if self.version > 4:
                columns = numbers.table(count, ("size", 1)) + numbers.table(count, reals)
            else:
                columns = numbers.table(count, ("int", 1), reals)
            tags.append(columns[0].ravel())
            points.append(columns[1][:, :3])
        return np.concatenate(tags), np.concatenate(points)

    def elements_4(self) -> list[Block]:
        for section in ("Entities", "PartitionedEntities"):
            if section in self.sections:
                self.entities(section)
        numbers, blocks, filled = self.numbers("Elements"), [], set()
        kind = "size" if self.version > 4 else "int"
        for _ in range(self.block_count(numbers)):
            dim, entity, code, count = self.block_header(numbers)
            shape, node_count = _element_type(code)
            nodes = numbers.table(count, (kind, 1), (kind, node_count))[1]
            names = [
                group_name(g, self.names[dim]) for g in self.groups.get((dim, entity), []) if g
            ]
            groups = dict.fromkeys(names, np.arange(count))
            blocks.append(Block(shape, nodes, groups, _MIDDLES[shape]))
            filled.add((dim, entity))
        if "PartitionedEntities" not in self.sections:
            for dim, _ in self.groups.keys() - filled:
                self.empty_parts[dim] += 1
        return blocks
