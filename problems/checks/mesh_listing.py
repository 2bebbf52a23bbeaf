"""What was understood of a mesh: its boundaries and regions, and what is set on each."""

import numpy as np

from ..equation import Equation
from ..geometry.mesh import Mesh


def mesh_listing(equation: Equation) -> list[str]:
    mesh = equation.domain
    if not isinstance(mesh, Mesh):
        return []
    return [*mesh.notes, *_boundaries(mesh, equation), *_regions(mesh, equation)]


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _boundaries(mesh: Mesh, equation: Equation) -> list[str]:
    set_names = {part.name for part in equation.boundary}
    groups = [name for name in mesh.boundaries if name not in mesh.sides]
    # The sides of the bounding box would only repeat the groups.
    names = groups + [name for name in mesh.sides if name in set_names or not groups]
    lines, is_unnamed = [], np.ones(mesh.face_count, bool)
    for name in names:
        faces = mesh.boundaries[name]
        is_unnamed[faces] = False
        line = f"boundary {name}: {_counted(len(faces), 'face')}, {_kinds(equation, name, faces)}"
        if name in mesh.inner_faces:
            line += f", and {_counted(mesh.inner_faces[name], 'inner face')} with no condition"
        lines.append(line)
    if len(rest := np.flatnonzero(is_unnamed)):
        lines.append(
            f"unnamed boundary: {_counted(len(rest), 'face')}, {_kinds(equation, '', rest)}"
        )
    for name, count in mesh.inner_faces.items():
        if name not in mesh.boundaries:
            lines.append(f"interface {name}: {_counted(count, 'inner face')}, no condition")
    return lines


def _kinds(equation: Equation, name: str, faces: np.ndarray) -> str:
    kinds = []
    for part in equation.boundary:
        if count := np.isin(faces, part.faces).sum():
            kind = part.kind if part.name == name else f"{part.kind} by {part.name}"
            kinds.append(kind if count == len(faces) else f"{kind} on {count:,}")
    return " and ".join(kinds)


def _summary(key: str, values: np.ndarray) -> str:
    """Of values (entries, cells)."""
    if values.imag.any():
        return f"{_summary(f'Re {key}', values.real)}, {_summary(f'Im {key}', values.imag)}"
    if key == "b":
        return ", ".join(_summary(f"b{axis + 1}", row) for axis, row in enumerate(values))
    low, high = f"{values.real.min():.4g}", f"{values.real.max():.4g}"
    return f"{key} = {low}" if low == high else f"{key} from {low} to {high}"


def _regions(mesh: Mesh, equation: Equation) -> list[str]:
    lines, is_unnamed = [], np.ones(len(mesh.simplices.cells), bool)
    for name, cells in mesh.regions.items():
        is_unnamed[cells] = False
        line = f"region {name}: {_counted(len(cells), 'cell')}"
        centres = mesh.simplices.corners(cells).mean(axis=1)
        for key, entries in equation.functions.items():
            if any(entry.partitions for entry in entries):
                values = np.array([entry(centres) for entry in entries])
                line += f", {_summary(key, values)}"
        lines.append(line)
    if lines and is_unnamed.any():
        lines.append(f"in no region: {_counted(int(is_unnamed.sum()), 'cell')}")
    return lines
