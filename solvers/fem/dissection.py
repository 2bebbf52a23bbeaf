"""Nested dissection of a box's mesh (George, 1973), which SuperLU does not offer."""

import numpy as np

from .space import Space

Array = np.ndarray


def dissection_keys(space: Space) -> Array:
    """Sorted by these, the dofs of two halves come before those on the cut between them."""
    corners = space.mesh.vertices[space.mesh.cells].min(axis=1)
    indices = np.array([np.unique(axis, return_inverse=True)[1] for axis in corners.T])
    depth = int(indices.max()).bit_length()
    indices = (indices.astype(np.int64) << depth) // (indices.max() + 1)
    # Each bit of a cell's path says on which side of one cut it lies.
    paths = np.zeros(len(corners), np.int64)
    for bit in reversed(range(depth)):
        for index in indices:
            paths = 2 * paths + (index >> bit & 1)
    dofs, owners = space.cell_dofs.ravel(), np.repeat(paths, len(space.nodes))
    first, last = np.full(space.size, paths.max()), np.zeros(space.size, np.int64)
    np.minimum.at(first, dofs, owners)
    np.maximum.at(last, dofs, owners)
    # A dof belongs to the cut at which the paths of its cells part.
    height = np.frexp(first ^ last)[1].astype(np.int64)
    return 64 * (first | (1 << height) - 1) + height
