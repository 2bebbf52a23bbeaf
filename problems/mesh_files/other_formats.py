"""Read the formats that meshio knows, and scikit-fem's JSON."""

import codecs
import contextlib
import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .content import CORNERS, DIMENSIONS, NODE_SET, Block, MeshFile, cut_short, numbered_groups

Array = np.ndarray

# Cell data that numbers the groups, in the formats that have no names for them.
_TAGS = (
    *("gmsh:physical", "medit:ref", "tetgen:ref", "ugrid:ref", "nastran:ref"),
    *("avsucd:material", "material", "attribute"),
)
# Whole numbers that programs store for their own use, and that mark no material.
_BOOKKEEPING = re.compile(r"^vtk|^cell_tags$|:|global|pedigree|ghost|partition|rank|proc", re.I)
_MOST_GROUPS = 1000  # cell data with more values than this numbers the cells, not their groups
_SECOND_ORDER = (
    *("line3", "triangle6", "quad8", "quad9", "tetra10", "pyramid13", "pyramid14"),
    *("wedge15", "wedge18", "hexahedron20", "hexahedron27"),
)
# meshio's readers of these formats may wait for ever for a line that a truncated file lacks.
_HANGING_BINARY = ("ansys", "mdpa", "ply")
_HANGING_TEXT = ("nastran", "off", "permas", "tecplot")
_MOST_EMPTY_READS = 100  # a reader that works asks only a few times past the end


class _NoticesItsEnd:
    """For a file: raises EOFError when it is asked again and again for what it does not have."""

    empty_reads = 0

    def read(self, *size: Any) -> Any:
        return self._counted(super().read(*size))  # type: ignore[misc]

    def readline(self, *size: Any) -> Any:
        return self._counted(super().readline(*size))  # type: ignore[misc]

    def _counted(self, content: Any) -> Any:
        self.empty_reads = 0 if content else self.empty_reads + 1
        if self.empty_reads > _MOST_EMPTY_READS:
            raise EOFError
        return content


class _BinaryFile(_NoticesItsEnd, io.BufferedReader):
    pass


class _TextFile(_NoticesItsEnd, io.TextIOWrapper):
    pass


def read_with_meshio(path: Path) -> MeshFile:
    import meshio

    formats = meshio.extension_to_filetypes
    suffix = path.suffix.lower()
    known = formats.get(suffix) or formats.get("".join(path.suffixes[-2:]).lower())
    if not known:
        raise InputError(
            f"no mesh format is known by the ending '{suffix}'; export it as Gmsh .msh or .vtu"
        )
    name, chatter = known[0], io.StringIO()
    if name == "tetgen":
        _check_tetgen(path)
    elif suffix != ".gz":
        _check_ending(name, path.read_bytes())
    try:
        # meshio prints its complaints, and exits when its reader fails.
        with contextlib.ExitStack() as stack:
            stack.enter_context(contextlib.redirect_stdout(chatter))
            stack.enter_context(contextlib.redirect_stderr(chatter))
            stack.enter_context(warnings.catch_warnings(action="ignore"))
            source: Any = path
            if name in _HANGING_BINARY:
                source = stack.enter_context(_BinaryFile(io.FileIO(path)))
            elif name in _HANGING_TEXT and suffix != ".gz":
                source = stack.enter_context(_TextFile(path.open("rb"), "utf-8", "replace"))
            raw = meshio.read(source, name)
    except ImportError as error:
        raise InputError(
            f"reading {suffix} files needs the package {error.name}; pip install {error.name}"
        ) from None
    except EOFError:
        raise cut_short(f"where the {name} format needs more") from None
    except (Exception, SystemExit) as error:
        if isinstance(error, UnicodeDecodeError) or path.read_bytes().startswith(codecs.BOM_UTF8):
            raise InputError(
                f"meshio cannot decode it as {name}; if it is text, save it as UTF-8 with no"
                " byte-order mark. Otherwise it is damaged or truncated; export it again"
            ) from None
        said = chatter.getvalue() if isinstance(error, SystemExit) else str(error)
        reason = " ".join(said.split())[:200] or type(error).__name__
        raise InputError(
            f"meshio cannot read it as {name} ({reason}), so it is truncated or in a dialect that"
            " meshio lacks; export it again, as Gmsh .msh or .vtu"
        ) from None
    if name == "ply":
        announced = re.search(rb"element face (\d+)", path.read_bytes())
        if announced and sum(map(len, raw.cells)) < int(announced[1]):
            raise cut_short("before its last face")
    if name == "vtk":
        _check_last_vtk_type(path.read_bytes(), raw.cells)
    return _converted(raw)


def _check_ending(name: str, data: bytes) -> None:
    """meshio takes a part of these for the whole or, for WKT, backtracks without end."""
    if name == "stl" and data.isascii() and b"endsolid" not in data.lower():
        raise cut_short("before 'endsolid'")
    if name == "permas" and b"$END STRUCTURE" not in data.upper():
        raise cut_short("before '$END STRUCTURE'")
    if name == "wkt" and data.count(b"(") != data.count(b")"):
        raise cut_short("inside a bracket")


def _check_last_vtk_type(data: bytes, blocks: list[Any]) -> None:
    """Cut after its first digit, the type of a solid is that of a point or a line."""
    announced = re.search(rb"\nCELLS\s+\d+\s+(\d+)", data)
    if announced and data[-1:].isdigit():
        counts = 0 if b"\nOFFSETS" in data else sum(map(len, blocks))
        if counts + sum(np.size(block.data) for block in blocks) < int(announced[1]):
            raise cut_short("inside its cell types")


def _check_tetgen(path: Path) -> None:
    for part in (path.with_suffix(".node"), path.with_suffix(".ele")):
        if not part.is_file():
            raise InputError(f"TetGen's format needs {part.name} too; put it in the same folder")
        rows = [row for row in re.sub(rb"#.*", b"", part.read_bytes()).splitlines() if row.strip()]
        header = rows[0].split() if rows else []
        if len(header) < 3 or (header[0].isdigit() and len(rows) <= int(header[0])):
            raise cut_short(f"inside {part.name}")
        if part.suffix == ".node" and header[1] == b"2":
            raise InputError(
                "Triangle's 2D .node files are not supported; export Gmsh .msh or .vtu"
            )


def read_scikit_fem(path: Path) -> MeshFile:
    from skfem.io.json import from_file
    from skfem.io.meshio import to_meshio

    try:
        mesh = from_file(path)
        (cells,) = _converted(to_meshio(mesh, encode_cell_data=False)).blocks
    except Exception as error:
        raise InputError(
            f"it is truncated, or not a mesh in scikit-fem's JSON ({type(error).__name__}); export"
            " it again"
        ) from None
    regions = {name: np.asarray(rows, int) for name, rows in (mesh.subdomains or {}).items()}
    faces = {name: np.asarray(rows, int) for name, rows in (mesh.boundaries or {}).items()}
    shape = ("vertex", "line", "triangle", "quad")[len(mesh.facets) - 1]
    return MeshFile(mesh.p.T, [cells._replace(groups=regions), Block(shape, mesh.facets.T, faces)])


def _converted(raw: Any) -> MeshFile:
    dim = max((cells.dim for cells in raw.cells if len(cells)), default=0)
    blocks, keys = [], _group_keys(raw)
    for index, cells in enumerate(raw.cells):
        if not len(cells):
            continue
        shape = cells.type.rstrip("0123456789") if cells.type in _SECOND_ORDER else cells.type
        if shape in DIMENSIONS:
            nodes = np.asarray(cells.data, dtype=int)
            width = int(cells.type.removeprefix(shape) or CORNERS[shape])
            if nodes.shape[1:] != (width,):
                raise cut_short("inside a cell")
            blocks.append(Block(shape, nodes, _groups(raw, index, keys)))
        elif cells.dim >= dim - 1:
            raise InputError(
                f"it has cells of type {cells.type}; mesh with triangles, quadrilaterals,"
                " tetrahedra, hexahedra, prisms or pyramids, of first or second order"
            )
    filled = {name for block in blocks for name in block.groups}
    unusable = {name: NODE_SET for name in raw.point_sets if name not in filled}
    notes = [f"groups are numbered by the cell data '{key}'" for key in keys if key not in _TAGS]
    return MeshFile(np.asarray(raw.points, dtype=float), blocks, unusable, notes=notes)


def _group_keys(raw: Any) -> list[str]:
    """The cell data that numbers groups: the format's own, or else any with few whole numbers."""
    if own := [key for key in _TAGS if key in raw.cell_data]:
        return own[:1]
    integers: list[str] = []
    whole_reals: list[str] = []
    for key, parts in raw.cell_data.items():
        values = np.concatenate([np.ravel(part) for part in parts])
        if _BOOKKEEPING.search(key) or len(values) != sum(map(len, raw.cells)):
            continue
        if len(np.unique(values)) <= _MOST_GROUPS:
            if values.dtype.kind in "iu":
                integers.append(key)
            elif np.isfinite(values).all() and (values == values.round()).all():
                whole_reals.append(key)
    return integers or whole_reals


def _groups(raw: Any, index: int, keys: list[str]) -> dict[str, Array]:
    groups = {}
    for key in keys:
        names = {
            int(entry[0]): name
            for name, entry in raw.field_data.items()
            if np.shape(entry) == (2,) and entry[1] == raw.cells[index].dim
        }
        tags = np.ravel(raw.cell_data[key][index])
        if ":" in key:  # in a format's own numbers, 0 means no group and a sign an orientation
            groups = numbered_groups(np.abs(tags), names)
        else:
            prefix = f"{key}-" if len(keys) > 1 else ""
            groups |= {prefix + n: rows for n, rows in numbered_groups(tags, names, 0).items()}
    if "cell_tags" in raw.cell_data:  # MED: a family of cells belongs to several groups
        for family, names in getattr(raw, "cell_tags", {}).items():
            rows = np.flatnonzero(raw.cell_data["cell_tags"][index] == family)
            groups |= {name: np.union1d(groups.get(name, rows), rows) for name in names}
    for name, members in raw.cell_sets.items():
        if not name.startswith("gmsh:") and index < len(members) and members[index] is not None:
            groups[name] = np.asarray(members[index], dtype=int)
    return {name: rows for name, rows in groups.items() if len(rows)}
