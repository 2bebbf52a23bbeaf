"""The scan of a grid that is its own mirror image along each axis.

The lines (+-a, +-b, c) cut mirrored rows at mirrored nodes. So the four lanes of a vector hold the
field's four reflections, and one pass scores all of those lines: a quarter of the look-ups of
`row_scan`, whose notation this follows. Lane 1 flips x, lane 2 y, and lane 3 both. In 2D the four
are two lines, each turned round too, and a pass over half of the rows will do.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .compiling import claim, helper, kernel, share
from .row_scan import finish_line, flattest_axes, scan_row
from .row_sweep import Rows, degrees_up_to, line_tables
from .simd import load, quad, splat, store

Array = np.ndarray
_LINES_PER_TASK = {2: 24, 3: 96}


def is_symmetric(values: Array) -> bool:
    """Whether, to rounding, reversing the last axis only changes the signs."""
    return bool(np.abs(values + values[..., ::-1]).max() < 1e-14)


class Folding(NamedTuple):
    """Lines folded so that no weight is negative; x is the axis that the rows run along."""

    expansions: Array
    shapes: Array
    kinks: Array
    groups: Array  # (count, 3): an axis, and the range of folded lines that one task takes along it
    images: Array  # for each given line, its folded line
    lanes: Array  # and the reflection that leads there
    is_turned: Array  # in 3D, whether it was first turned round, to make w_z positive

    @classmethod
    def of(cls, lines: Array, kinks: Array, power: int) -> "Folding":
        dim = lines.shape[1]
        if dim == 2:
            along, is_turned = flattest_axes(lines), np.zeros(len(lines), bool)
            turned = np.where(along[:, None], lines[:, ::-1], lines)
        else:  # a row is cut so seldom that moments along a second axis would not pay
            along, is_turned = np.zeros(len(lines), int), lines[:, 2] < 0
            turned = np.where(is_turned[:, None], -lines, lines)
        keys = np.column_stack([along, np.abs(turned), kinks[:, -1]])
        order = np.lexsort(keys.T[::-1])
        is_new = np.append(True, np.abs(np.diff(keys[order], axis=0)).max(axis=1) > 4e-15)
        kept, images = order[is_new], np.empty_like(order)
        images[order] = np.cumsum(is_new) - 1
        groups = []
        for axis in np.unique(along):
            own = np.flatnonzero(along[kept] == axis)
            parts = np.array_split(own, -(-len(own) // _LINES_PER_TASK[dim]))
            groups += [(axis, part[0], part[-1] + 1) for part in parts]
        expansions, shapes = line_tables(np.abs(turned[kept]), power, 0)
        lanes = (turned[:, :2] < 0) @ np.array([1, 2])
        return cls(expansions, shapes, kinks[kept], np.array(groups), images, lanes, is_turned)


@helper
def _fill_moments(
    axes: tuple, along: int, field: Array, row: int, moments: Array, degrees: tuple
) -> None:
    """Sums from each node on. For each j > 0 there are `dim` slots, which end at dim * j.

    The last pairs with x^j, the one before is flux_y times x^(j-1), and the third is flux_z's.
    """
    rows, dim = axes[along], len(axes)
    nodes, width = len(rows.powers), 1 + dim * (len(degrees) - 1)
    depth = len(axes[-1].powers) if dim == 3 else 1
    opposite = len(rows.starts) - depth * (1 + row // depth) + row % depth
    own = splat(0.5 if row == opposite and dim == 2 else 1.0)  # the middle row is its own image
    x_signs, y_signs = own * quad(1.0, -1.0, 1.0, -1.0), own * quad(1.0, 1.0, -1.0, -1.0)
    for i in range(nodes - 1, -1, -1):
        ahead, behind = i * rows.stride, (nodes - 1 - i) * rows.stride
        a, b = np.uint64(rows.starts[row] + ahead), np.uint64(rows.starts[row] + behind)
        c, d = np.uint64(rows.starts[opposite] + ahead), np.uint64(rows.starts[opposite] + behind)
        x, y = np.uint64(1 + along), np.uint64(2 - along)
        source = own * quad(field[a, 0], field[b, 0], field[c, 0], field[d, 0])
        flux_x = x_signs * quad(field[a, x], field[b, x], field[c, x], field[d, x])
        flux_y = y_signs * quad(field[a, y], field[b, y], field[c, y], field[d, y])
        flux_z = quad(field[a, 3], field[b, 3], field[c, 3], field[d, 3])
        at, node, lower = i * width, splat(rows.powers[i, 1, 0]), splat(1.0)
        store(moments, at, load(moments, at + width) + source)
        for j in range(1, len(degrees)):
            slot = at + dim * j
            if dim == 3:
                store(moments, slot - 2, load(moments, slot - 2 + width) + flux_z * lower)
            store(moments, slot - 1, load(moments, slot - 1 + width) + flux_y * lower)
            paired = (source * node + splat(float(j)) * flux_x) * lower
            store(moments, slot, load(moments, slot + width) + paired)
            lower = lower * node


@kernel
def _scan_tasks(
    counter: Array,
    axes: tuple[Rows, ...],
    field: Array,
    folding: Folding,
    degrees: tuple,
    partial: Array,
) -> None:
    terms, chunks, count = len(degrees), len(partial), folding.kinks.shape[1]
    polynomial, nodes = np.zeros((1, terms, 4)), np.empty(count, np.int64)
    while True:
        task = claim(counter)
        if task >= len(folding.groups) * chunks:
            break
        chunk, (along, start, end) = task % chunks, folding.groups[task // chunks]
        rows, dim = axes[along], len(axes)
        moments = np.zeros((len(rows.powers) + 1, 1 + dim * (terms - 1), 4))
        cut = np.zeros((end - start, count, 4))
        whole = np.zeros((end - start, (count + 1) * terms, 4))
        needed = (len(rows.starts) + 1) // 2 if dim == 2 else len(rows.starts)
        for row in range(chunk * needed // chunks, (chunk + 1) * needed // chunks):
            _fill_moments(axes, along, field, row, moments, degrees)
            y, z = rows.offsets[row, 0], rows.offsets[row, 1]
            for n in range(start, end):
                scan_row(
                    dim,
                    rows,
                    moments,
                    folding.expansions[n],
                    folding.shapes[n, 0],
                    folding.shapes[n, 1] * y + folding.shapes[n, 2] * z,
                    folding.kinks[n],
                    cut[n - start],
                    whole[n - start],
                    polynomial,
                    nodes,
                    degrees,
                )
        for n in range(start, end):
            scores = partial[chunk, n]
            finish_line(folding.kinks[n], cut[n - start], whole[n - start], scores, degrees)


@kernel
def _unfolded(partial: Array, images: Array, lanes: Array) -> Array:
    """A line's own reflection covers half of the box. The opposite one, turned round, the rest."""
    count = partial.shape[3]
    scores = np.zeros((len(images), 2, count))
    for chunk in range(len(partial)):
        for n in range(len(images)):
            half, lane = partial[chunk, images[n]], lanes[n]
            for side in range(2):
                for kink in range(count):
                    other = half[1 - side, count - 1 - kink, 3 - lane]
                    scores[n, side, kink] += half[side, kink, lane] + other
    return scores


def scan(axes: Sequence[Rows], field: Array, folding: Folding, power: int) -> Array:
    """As `row_scan.scan`, for nodes and kinks that are symmetric about zero."""
    lines, count = folding.kinks.shape
    rows = len(axes[0].starts)
    chunks = min(4, max(1, rows // 200)) if len(axes) == 2 else min(8, max(2, rows // 200))
    partial = np.empty((chunks, lines, 2, count, 4))
    task = (tuple(axes), field.reshape(-1, 4), folding, degrees_up_to(power), partial)
    share(_scan_tasks, len(folding.groups) * chunks, rows * (rows + lines * count / 4), *task)
    if len(axes) == 2:
        return _unfolded(partial, folding.images, folding.lanes)
    scores = partial.sum(axis=0)[folding.images, :, :, folding.lanes]
    scores[folding.is_turned] = scores[folding.is_turned, ::-1, ::-1]
    return scores
