"""Read Exodus II, with its element blocks as regions and its side sets as boundaries.

meshio drops both, and takes the nodes of second-order solids in the wrong order.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from ..errors import InputError
from .content import CORNERS, NODE_SET, VTK_MIDDLES, Block, MeshFile, decoded, group_name

Array = np.ndarray

# By the first three letters of a type: its shape, and the numbers of nodes that are read.
_TYPES = {
    **dict.fromkeys(["SPH", "CIR"], ("vertex", (1,))),
    **dict.fromkeys(["BAR", "BEA", "TRU", "EDG"], ("line", (2, 3))),
    **dict.fromkeys(["QUA", "SHE"], ("quad", (4, 8, 9))),
    "TRI": ("triangle", (3, 6)),
    "TET": ("tetra", (4, 10)),
    "PYR": ("pyramid", (5, 13, 14)),
    "WED": ("wedge", (6, 15, 18)),
    "HEX": ("hexahedron", (8, 20, 27)),
}
_MIDDLES = VTK_MIDDLES | {
    "wedge": "01 12 02 03 14 25 34 45 35 0134 1245 0235",
    "hexahedron": "01 12 23 03 04 15 26 37 45 56 67 47 01234567 0123 4567 0347 1256 0145 2367",
}
# The corners of side 1, side 2, ...
_SIDES = {
    "triangle": "01 12 20",
    "quad": "01 12 23 30",
    "tetra": "013 123 032 021",
    "pyramid": "014 124 234 304 0321",
    "wedge": "0143 1254 0352 021 345",
    "hexahedron": "0154 1265 2376 0473 0321 4567",
}
_NO_FACES = "is a side set with no faces of the boundary; in 2D, put edges in it"
_AMBIGUOUS_SIDES = (
    "the side sets were read as those of plane triangles, though they may be those of shells;"
    " check where the boundaries lie, or export the mesh as 2D"
)


def read_exodus(path: Path) -> MeshFile:
    arrays, types = _variables(path)
    if "coord" in arrays:
        points = arrays["coord"].T
    else:
        points = np.column_stack([arrays[f"coord{a}"] for a in "xyz" if f"coord{a}" in arrays])
    faces: list[Block] = []
    blocks, warnings, first = [], [], 1
    for number, name in _numbered_names(arrays, "eb"):
        if (key := f"connect{number}") not in arrays:  # an empty block
            continue
        block = _block(types[key], arrays[key].astype(int) - 1, name)
        side_sets = list(_side_sets(arrays, first, len(block.nodes)))
        used = {int(side) for _, _, sides in side_sets for side in sides}
        # A shell's sides 1 and 2 are its top and bottom, and its edges follow. Some programs
        # count so for every triangle that has three coordinates, and others do not.
        may_be_shell = block.shape == "triangle" and points.shape[1] == 3
        is_shell = "SHELL" in types[key] or (may_be_shell and max(used, default=0) > 3)
        if may_be_shell and not is_shell and used == {3}:
            warnings = [_AMBIGUOUS_SIDES]
        for set_name, rows, sides in side_sets:
            faces += _faces(block, rows, sides - 2 if is_shell else sides, set_name)
        blocks.append(block)
        first += len(block.nodes)
    unusable = {name: NODE_SET for _, name in _numbered_names(arrays, "ns")}
    unusable |= {name: _NO_FACES for _, name in _numbered_names(arrays, "ss")}
    return MeshFile(points.astype(float), blocks + faces, unusable, warnings)


def _variables(path: Path) -> tuple[dict[str, Array], dict[str, str]]:
    """The arrays that describe the mesh, and the type of each array of elements."""
    with path.open("rb") as file:
        mark = file.read(4)
    if not mark.startswith((b"CDF", b"\x89HDF")):
        raise InputError("it is not an Exodus file, which is netCDF; export it again")
    is_classic = mark in (b"CDF\x01", b"CDF\x02")  # SciPy reads only these versions of netCDF
    dataset: Any
    if is_classic:
        dataset = netcdf_file(path, mmap=False)
    else:
        try:
            import netCDF4
        except ImportError:
            raise InputError(
                "this Exodus file needs the package netCDF4; pip install netCDF4"
            ) from None
        dataset = netCDF4.Dataset(path)
        dataset.set_auto_mask(False)
    with dataset:
        variables = {
            key: v
            for key, v in dataset.variables.items()
            if v.shape and not key.startswith("vals_")
        }
        types = {key: v.elem_type for key, v in variables.items() if key.startswith("connect")}
        arrays = {key: np.array(variable[:]) for key, variable in variables.items()}
    return arrays, {
        key: (kind.decode() if is_classic else kind).upper() for key, kind in types.items()
    }


def _numbered_names(arrays: dict[str, Array], kind: str) -> list[tuple[int, str]]:
    """Each block or set, by its place in the file. One with no name goes by its ID."""
    ids = arrays.get(f"{kind}_prop1", np.zeros(0, int)).tolist()
    texts = [
        decoded(row.tobytes().partition(b"\0")[0]).strip()
        for row in arrays.get(f"{kind}_names", [])
    ]
    names = {id_: text for id_, text in zip(ids, texts, strict=False) if text}
    return [(place, group_name(id_, names)) for place, id_ in enumerate(ids, 1)]


def _side_sets(
    arrays: dict[str, Array], first: int, count: int
) -> Iterator[tuple[str, Array, Array]]:
    """Each set's name, rows and sides in one block. Elements are numbered through all blocks."""
    for number, name in _numbered_names(arrays, "ss"):
        if f"elem_ss{number}" in arrays:
            rows = arrays[f"elem_ss{number}"].astype(int) - first
            is_here = (rows >= 0) & (rows < count)
            yield name, rows[is_here], arrays[f"side_ss{number}"][is_here]


def _block(kind: str, nodes: Array, name: str) -> Block:
    shape, counts = _TYPES.get(kind[:3], ("", ()))
    if nodes.shape[1] not in counts:
        raise InputError(
            f"its elements of type {kind}, with {nodes.shape[1]} nodes, are not supported; export"
            " it with first-order elements"
        )
    return Block(shape, nodes, {name: np.arange(len(nodes))}, _MIDDLES[shape])


def _faces(block: Block, rows: Array, sides: Array, name: str) -> Iterator[Block]:
    """The given side of each of these cells, with its middle nodes."""
    parts = [*map(str, range(CORNERS[block.shape])), *block.middles.split()]
    columns = {frozenset(part): column for column, part in enumerate(parts[: block.nodes.shape[1]])}
    for side, corners in enumerate(_SIDES.get(block.shape, "").split(), 1):
        shape = {2: "line", 3: "triangle", 4: "quad"}[len(corners)]
        middles = [{corners[int(i)] for i in part} for part in VTK_MIDDLES[shape].split()]
        wanted = [columns[part] for part in map(frozenset, [*corners, *middles]) if part in columns]
        nodes = block.nodes[rows[sides == side]][:, wanted]
        yield Block(shape, nodes, {name: np.arange(len(nodes))})
