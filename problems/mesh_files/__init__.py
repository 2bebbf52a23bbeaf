"""Read a mesh file, with its named boundaries and regions, into a Mesh of simplices.

`reading` picks the reader for a file. Each reader hands over a `content.MeshFile`: points, and
blocks of cells with their names. `reading` then cuts all cells into simplices, with `splitting`.
Where meshio loses or mixes up a format's names, that format has a reader of its own here.
"""

from .reading import read_mesh

__all__ = ["read_mesh"]
