"""Score every bias of every direction on a tensor grid, from the moments of `row_sweep`."""

from collections.abc import Sequence

import numpy as np

from .compiling import claim, helper, inlined_helper, kernel, share
from .row_sweep import Rows, degrees_up_to, fill_moments, first_after, line_tables
from .simd import lane, load, splat, store

Array = np.ndarray


@helper
def _lanes_summed(vector: object) -> float:
    return (lane(vector, 0) + lane(vector, 2)) + (lane(vector, 1) + lane(vector, 3))


@inlined_helper
def locate_cuts(
    rows: Rows, inverse: float, height: float, kinks: Array, width: int, nodes: Array
) -> tuple[int, int]:
    """The range of kinks that cut a row. Those before it see the whole row: a polynomial in -t.

    For each kink in it, `nodes` gets the place of its moments, of which a node has `width`. These
    look-ups have a loop of their own, so that the arithmetic does not wait on them.
    """
    last = len(kinks) - 1
    per_step, reach = last / (kinks[last] - kinks[0]), -1 / inverse
    start = int(min(max((height - reach - kinks[0]) * per_step, 0.0), last))
    end = int(min(max((height + reach - kinks[0]) * per_step + 2, 0.0), last + 1))
    for kink in range(np.uint64(start), np.uint64(end)):
        nodes[kink] = first_after(rows, (height - kinks[kink]) * inverse) * width
    return start, end


@helper
def _scan_row(
    rows: Rows,
    moments: Array,
    expansion: Array,
    inverse: float,
    height: float,
    kinks: Array,
    cut: Array,
    whole: Array,
    polynomial: Array,
    nodes: Array,
    degrees: tuple,
) -> None:
    """Add one row to one line's scores. Along the row, w . x - t = w_x x + height - t."""
    terms = len(degrees)
    start, end = locate_cuts(rows, inverse, height, kinks, terms, nodes)
    for j in range(terms):
        polynomial[j] = _lanes_summed(load(expansion, j) * load(moments, j))
    for length in range(terms, 1, -1):
        for j in range(1, length):
            polynomial[j] += height * polynomial[j - 1]
    for j in range(terms):
        whole[start, j] += polynomial[j]
    for kink in range(np.uint64(start), np.uint64(end)):
        z, at = height - kinks[kink], nodes[kink]
        total = load(expansion, 0) * load(moments, at)
        for j in range(1, terms):
            total = total * splat(z) + load(expansion, j) * load(moments, at + j)
        store(cut, kink, load(cut, kink) + total)


@helper
def _finish_line(kinks: Array, cut: Array, whole: Array, scores: Array) -> None:
    count, terms = whole.shape
    for kink in range(count - 2, -1, -1):
        for j in range(terms):
            whole[kink, j] += whole[kink + 1, j]
    for kink in range(count):
        uncut = everything = 0.0
        for j in range(terms):
            later = whole[kink + 1, j] if kink + 1 < count else 0.0
            uncut = later - uncut * kinks[kink]
            everything = whole[0, j] - everything * kinks[kink]
        rising = uncut + _lanes_summed(load(cut, kink))
        scores[0, kink] = rising
        scores[1, kink] = everything - rising if terms % 2 else rising - everything


@kernel
def _scan_tasks(
    counter: Array,
    rows: Rows,
    field: Array,
    expansions: Array,
    shapes: Array,
    kinks: Array,
    degrees: tuple,
    groups: int,
    partial: Array,
) -> None:
    terms, chunks, (lines, count) = len(degrees), len(partial), kinks.shape
    moments, polynomial = np.zeros((len(rows.powers) + 1, terms, 4)), np.empty(terms)
    nodes = np.empty(count, np.int64)
    while True:
        task = claim(counter)
        if task >= groups * chunks:
            break
        chunk, group = task % chunks, task // chunks
        start, end = group * lines // groups, (group + 1) * lines // groups
        cut, whole = np.zeros((end - start, count, 4)), np.zeros((end - start, count, terms))
        for row in range(
            chunk * len(rows.starts) // chunks, (chunk + 1) * len(rows.starts) // chunks
        ):
            fill_moments(rows, field, rows.starts[row], moments, degrees)
            for n in range(start, end):
                height = shapes[n, 1] * rows.offsets[row, 0] + shapes[n, 2] * rows.offsets[row, 1]
                _scan_row(
                    rows,
                    moments,
                    expansions[n],
                    shapes[n, 0],
                    height,
                    kinks[n],
                    cut[n - start],
                    whole[n - start],
                    polynomial,
                    nodes,
                    degrees,
                )
        for n in range(start, end):
            _finish_line(kinks[n], cut[n - start], whole[n - start], partial[chunk, n])


def flattest_axes(lines: Array) -> Array:
    """For each line, the axis that its kinks cut least: a row costs a look-up for each cut."""
    return np.abs(lines).round(9).argmin(axis=1)


def scan(axes: Sequence[Rows], field: Array, lines: Array, kinks: Array, power: int) -> Array:
    """Pair `field` with max(0, +-(w . x - t))^power: shape (lines, 2 signs, kinks).

    Each row of `kinks` holds evenly spaced t. `axes` has the grid's rows along each axis.
    """
    scores = np.empty((len(lines), 2, kinks.shape[1]))
    flattest = flattest_axes(lines)
    # The kernel wants w to rise along the rows; turning w round swaps the two signs.
    for along in np.unique(flattest).tolist():
        chosen = np.flatnonzero(flattest == along)
        own_lines, own_kinks, falls = lines[chosen], kinks[chosen], lines[chosen, along] < 0
        own_lines[falls], own_kinks[falls] = -own_lines[falls], -own_kinks[falls, ::-1]
        own = _scan_along(axes[along], along, field, own_lines, own_kinks, power)
        own[falls] = own[falls, ::-1, ::-1]
        scores[chosen] = own
    return scores


def _scan_along(
    rows: Rows, along: int, field: Array, lines: Array, kinks: Array, power: int
) -> Array:
    # Each chunk of rows sums its own scores, and each group of lines its own moments.
    chunks = min(8, max(1, len(rows.starts) // 100))
    groups = -(-len(lines) // (48 if chunks > 3 else 12))
    partial = np.empty((chunks, len(lines), 2, kinks.shape[1]))
    task = (
        rows,
        field,
        *line_tables(lines, power, along),
        kinks,
        degrees_up_to(power),
        groups,
        partial,
    )
    work = len(rows.starts) * (len(rows.powers) + kinks.size / 4)
    share(_scan_tasks, groups * chunks, work, *task)
    return partial.sum(axis=0)
