"""Pick the reader for a mesh file, and make a Mesh of what it hands over."""

import codecs
import gzip
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..errors import InputError, located
from ..geometry.mesh import Mesh
from .abaqus import read_abaqus
from .content import CORNERS, Block, MeshFile, decoded
from .exodus import read_exodus
from .gmsh import read_gmsh
from .mfem import read_mfem
from .netgen import read_netgen
from .other_formats import read_scikit_fem, read_with_meshio
from .splitting import Splitter
from .su2 import read_su2

Array = np.ndarray
_FLATNESS = 1e-10  # the spread in z, relative to the width, that rounding leaves in a 2D mesh
_PLURALS = {
    "triangle": "triangles",
    "quad": "quadrilaterals",
    "tetra": "tetrahedra",
    "pyramid": "pyramids",
    "wedge": "prisms",
    "hexahedron": "hexahedra",
}


def read_mesh(path: Path) -> Mesh:
    with located(path):
        try:
            if not path.is_file():
                raise InputError("no such mesh file; its path is relative to the problem file")
            return _assembled(_read(path))
        except InputError:
            raise
        except OSError as error:
            raise InputError(
                f"cannot read it ({error.strerror or error}); check the file"
            ) from None
        except (ValueError, TypeError, LookupError, OverflowError, EOFError, zlib.error) as error:
            reason = " ".join(f"{type(error).__name__}: {error}".split())[:100]
            raise InputError(f"it is damaged or truncated ({reason}); export it again") from None


def _read(path: Path) -> MeshFile:
    """Several programs share the endings .msh and .mesh, so the content decides."""
    data, suffix = path.read_bytes(), path.suffix.lower()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16").encode()
    data = data.removeprefix(codecs.BOM_UTF8).lstrip()
    if not data:
        raise InputError("the file is empty; export it again")
    if data.startswith(b"version https://git-lfs"):
        raise InputError("it is a Git LFS pointer, not the mesh; run git lfs pull")
    if data.startswith((b"$NOD", b"$NOE")):
        raise InputError("Gmsh's format 1 is not supported; save it as 4.1 or 2.2")
    if data.startswith(b"$MeshFormat") or (suffix == ".msh" and data.startswith(b"$")):
        return read_gmsh(data)
    if data.startswith(b"MFEM"):
        return read_mfem(decoded(data))
    if suffix == ".su2":
        return read_su2(decoded(data))
    if suffix == ".inp":
        return read_abaqus(path)
    if suffix == ".vol":
        return read_netgen(decoded(data))
    if path.name.lower().endswith(".vol.gz"):
        return read_netgen(decoded(gzip.decompress(path.read_bytes())))
    if suffix in (".e", ".exo", ".ex2", ".g", ".gen"):
        return read_exodus(path)
    if suffix == ".json":
        return read_scikit_fem(path)
    if suffix == ".geo":
        raise InputError("it is a Gmsh geometry, not a mesh; mesh it with gmsh -2 or gmsh -3")
    if suffix == ".msh" and re.match(rb"\d+\s+\d+\s+\d+\s", data):
        raise InputError(
            'FreeFEM\'s .msh is not supported; save it there as Medit, with savemesh(Th, "a.mesh")'
        )
    if suffix == ".msh" and not data.startswith(b"("):
        raise InputError(
            "meshio cannot read it: it is neither Gmsh's .msh nor Ansys's; export it as Gmsh .msh"
        )
    return read_with_meshio(path)


def _assembled(content: MeshFile) -> Mesh:
    blocks = [block for block in content.blocks if len(block.nodes)]
    dim = max((block.dim for block in blocks), default=0)
    if dim < 2:
        raise InputError(
            "it has no surface or volume cells; in Gmsh, put the surface or volume in a physical"
            " group too, and for a 1D problem give a box. Otherwise it may be truncated"
        )
    if any(b.nodes.min() < 0 or b.nodes.max() >= len(content.points) for b in blocks):
        raise InputError("a cell names a node that is not listed; export it again")
    cell_blocks = [block for block in blocks if block.dim == dim]
    splitter = Splitter(_flattened(content.points, cell_blocks))
    cells, regions = _split(splitter, cell_blocks)
    faces, boundaries = _split(splitter, [b for b in blocks if b.dim == dim - 1 and b.groups])
    named_faces = {name: faces[rows] for name, rows in boundaries.items()}
    try:
        mesh = Mesh(splitter.points, cells, named_faces, regions)
    except InputError:
        if not content.is_straightened:
            raise
        raise InputError(
            "its cells are curved above second order, and their corners alone make no valid mesh;"
            " refine it, or save it at second order"
        ) from None
    unusable = dict(content.unusable)
    for block in blocks:
        if block.dim < dim - 1:
            members = "points" if block.dim == 0 else "edges"
            cause = f"is a group of {members}; a condition needs faces of the boundary"
            unusable |= dict.fromkeys(block.groups, cause)
    mesh.unusable |= {name: cause for name, cause in unusable.items() if name not in boundaries}
    mesh.notes += content.notes + _splitting_notes(cell_blocks, mesh)
    mesh.warnings += [*content.warnings, *_warnings(content, mesh, list(boundaries))]
    return mesh


def _warnings(content: MeshFile, mesh: Mesh, boundaries: list[str]) -> Iterator[str]:
    """Where the domain may not be the one that was meant."""
    if content.is_straightened:
        yield (
            "of the mesh's cells above second order only the corners are used, which changes a"
            " curved domain; refine it, or save it at second order"
        )
    outside = [name for name in boundaries if name not in (*mesh.boundaries, *mesh.inner_faces)]
    if outside and not content.empty_parts.get(mesh.dim):
        yield (
            f"the group '{outside[0]}' lies outside the mesh's cells, so a part of the domain may"
            " be missing; in Gmsh, put every surface or volume in a physical group"
        )
    for empty_dim, part in ((2, "surface"), (3, "volume")):
        if empty_dim >= mesh.dim and (count := content.empty_parts.get(empty_dim)):
            yield (
                f"{count} {part}(s) of the geometry have no cells in the mesh file, and are not"
                f" part of the domain; if they should be, put them in a physical {part}"
            )


def _flattened(points: Array, cell_blocks: list[Block]) -> Array:
    """The points, with as many coordinates as the cells have dimensions."""
    dim = cell_blocks[0].dim
    used = points[np.concatenate([block.nodes.ravel() for block in cell_blocks])]
    if used.shape[1] < dim or not np.isfinite(used).all():
        raise InputError(f"its nodes do not have {dim} finite coordinates; export it again")
    if used.shape[1] > dim and np.ptp(used[:, dim:]) > _FLATNESS * np.ptp(used[:, :dim]):
        raise InputError(
            "it has only surface cells, and not in a plane z = constant; for a solid, mesh its"
            " inside (in Gmsh, add a physical volume and use -3), or else give a flat 2D mesh"
        )
    return points[:, :dim]


def _split(splitter: Splitter, blocks: list[Block]) -> tuple[Array, dict[str, Array]]:
    """The blocks' simplices in one array, and its rows under each name."""
    simplices, groups, start = [], defaultdict(list), 0
    for block in blocks:
        pieces, parents = splitter.simplices(block)
        for name, rows in block.groups.items():
            groups[name].append(start + np.flatnonzero(np.isin(parents, rows)))
        simplices.append(pieces)
        start += len(pieces)
    joined = np.concatenate(simplices) if simplices else np.zeros((0, 0), int)
    return joined, {name: np.concatenate(rows) for name, rows in groups.items()}


def _splitting_notes(blocks: list[Block], mesh: Mesh) -> list[str]:
    kinds: Counter[str] = Counter()
    for block in blocks:
        order = "second-order " if block.nodes.shape[1] > CORNERS[block.shape] else ""
        if order or block.shape not in ("triangle", "tetra"):
            # Format 2.2 lists a cell once for each of its groups.
            kinds[order + _PLURALS[block.shape]] += len(np.unique(np.sort(block.nodes), axis=0))
    if not kinds:
        return []
    listed = " and ".join(f"{count:,} {kind}" for kind, count in sorted(kinds.items()))
    how = ", through their middle nodes and with straight sides" if "second" in listed else ""
    simplices = "triangles" if mesh.dim == 2 else "tetrahedra"
    return [f"{listed} were split{how}: the mesh has {len(mesh.simplices.cells):,} {simplices}"]
