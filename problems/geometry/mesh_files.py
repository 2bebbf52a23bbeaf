"""Read a mesh, with its named boundaries, from any format that meshio knows."""

import contextlib
import io
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, located
from .mesh import Mesh

_SIMPLEX = {1: "line", 2: "triangle", 3: "tetra"}


def read_mesh(path: Path) -> Mesh:
    import meshio

    with located(path):
        if not path.is_file():
            raise InputError("no such mesh file; its path is relative to the problem file")
        chatter = io.StringIO()
        try:
            # meshio prints its complaints, and exits when no reader fits.
            with contextlib.redirect_stdout(chatter), contextlib.redirect_stderr(chatter):
                raw = meshio.read(path)
        except (Exception, SystemExit) as error:
            reason = " ".join((chatter.getvalue() or str(error)).split())[:200]
            raise InputError(
                f"meshio cannot read it ({reason}); export it again, as Gmsh .msh or .vtu"
            ) from None
        return _from_meshio(raw)


def _from_meshio(raw: Any) -> Mesh:
    dim = max((block.dim for block in raw.cells if len(block)), default=0)
    if dim < 2:
        raise InputError(
            "it has no triangles or tetrahedra; in Gmsh, put the surface or volume in a"
            " physical group too"
        )
    blocks = [block for block in raw.cells if block.dim == dim]
    if others := {block.type for block in blocks} - {_SIMPLEX[dim]}:
        raise InputError(
            f"it has cells of type {', '.join(sorted(others))}; mesh with first-order triangles"
            " or tetrahedra"
        )
    points = np.asarray(raw.points, dtype=float)
    if points.shape[1] > dim and np.ptp(points[:, dim:]) > 1e-10 * np.ptp(points[:, :dim]):
        raise InputError("its triangles do not lie in a plane z = constant; give a flat 2D mesh")
    cells = np.concatenate([block.data for block in blocks])
    return Mesh(points[:, :dim], cells, _named_faces(raw, dim))


def _named_faces(raw: Any, dim: int) -> dict[str, np.ndarray]:
    """Cell sets and Gmsh's physical groups; a group with no name goes by its number."""
    names = {
        int(entry[0]): name
        for name, entry in raw.field_data.items()
        if np.shape(entry) == (2,) and entry[1] == dim - 1
    }
    tags = raw.cell_data.get("gmsh:physical") or raw.cell_data.get("medit:ref")
    faces = defaultdict(list)
    for index, block in enumerate(raw.cells):
        if block.type != _SIMPLEX[dim - 1]:
            continue
        for name, members in raw.cell_sets.items():
            if not name.startswith("gmsh:") and members[index] is not None:
                faces[name].append(block.data[np.asarray(members[index], dtype=int)])
        for tag in np.unique(tags[index]) if tags else ():
            if tag > 0:
                faces[names.get(int(tag), str(int(tag)))].append(block.data[tags[index] == tag])
    return {name: np.concatenate(parts) for name, parts in faces.items()}
