"""Read SU2's format, with the names of its markers, which meshio drops."""

import itertools

import numpy as np

from ..errors import InputError
from .content import CORNERS, Block, MeshFile, by_shape, cut_short

_SHAPES = {3: "line", 5: "triangle", 9: "quad", 10: "tetra", 12: "hexahedron", 13: "wedge"}
_SHAPES |= {14: "pyramid"}


def read_su2(text: str) -> MeshFile:
    lines = filter(None, (line.partition("%")[0].strip() for line in text.splitlines()))
    dim, marker, markers_left = 0, "", 0
    points, blocks = None, []
    for line in lines:
        key, _, value = (part.strip() for part in line.partition("="))
        if key in ("NPOIN", "NELEM", "MARKER_ELEMS"):
            count = int(value.split()[0])
            rows = [row.split() for row in itertools.islice(lines, count)]
            if len(rows) < count:
                raise cut_short(f"inside {key}")
            if key == "NPOIN":
                points = np.array([row[:dim] for row in rows], dtype=float)
            elif key == "NELEM":
                blocks += _blocks(rows, [])
            else:
                blocks += _blocks(rows, [marker])
                markers_left -= 1
        elif key == "NDIME":
            dim = int(value)
        elif key == "NMARK":
            markers_left = int(value)
        elif key == "MARKER_TAG":
            marker = value
        elif key == "NZONE" and int(value) > 1:
            raise InputError("it holds several SU2 zones; save one zone to a file")
    if points is None or markers_left > 0:
        raise cut_short("before its points" if points is None else "before its last marker")
    return MeshFile(points, blocks)


def _blocks(rows: list[list[str]], names: list[str]) -> list[Block]:
    cells = []
    for code, *nodes in rows:
        if int(code) not in _SHAPES:
            raise InputError(f"SU2's element type {code} is not supported; use first-order cells")
        shape = _SHAPES[int(code)]
        if len(nodes) < CORNERS[shape]:
            raise cut_short("inside an element")
        cells.append((shape, 0, list(map(int, nodes[: CORNERS[shape]]))))
    return [
        Block(shape, nodes, dict.fromkeys(names, np.arange(len(nodes))))
        for shape, _, nodes in by_shape(cells)
    ]
