"""Score every bias of every direction on a tensor grid, from the moments of `row_sweep`."""

from collections.abc import Sequence

import numpy as np

from .compiling import claim, helper, inlined_helper, kernel, share
from .row_sweep import Rows, degrees_up_to, fill_moments, first_after, line_tables
from .simd import load, splat, store

Array = np.ndarray


@inlined_helper
def _coefficient(expansion: Array, moments: Array, at: int, j: int, slots: int) -> object:
    """That of z^(k - j), for j > 0. A node has `slots` vectors for each j; see `mirror_scan`."""
    slot = at + slots * j
    if slots == 1:
        return load(expansion, j) * load(moments, slot)
    total = splat(expansion[j, 0]) * load(moments, slot)
    total = total + splat(expansion[j, 2]) * load(moments, slot - 1)
    if slots == 3:
        total = total + splat(expansion[j, 3]) * load(moments, slot - 2)
    return total


@inlined_helper
def scan_row(
    slots: int,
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
    terms, last = len(degrees), len(kinks) - 1
    # The range of kinks that cut the row. Those before it see the whole row: a polynomial in -t.
    per_step, reach = last / (kinks[last] - kinks[0]), -1 / inverse
    start = int(min(max((height - reach - kinks[0]) * per_step, 0.0), last))
    end = int(min(max((height + reach - kinks[0]) * per_step + 2, 0.0), last + 1))
    # Finding each cut's moments has a loop of its own, so that the arithmetic does not wait on it.
    width = 1 + slots * (terms - 1)
    for kink in range(np.uint64(start), np.uint64(end)):
        nodes[kink] = first_after(rows, (height - kinks[kink]) * inverse) * width
    store(polynomial, 0, load(moments, 0))
    for j in range(1, terms):
        store(polynomial, j, _coefficient(expansion, moments, 0, j, slots))
    for length in range(terms, 1, -1):
        for j in range(1, length):
            store(polynomial, j, load(polynomial, j) + splat(height) * load(polynomial, j - 1))
    for j in range(terms):
        store(whole, start * terms + j, load(whole, start * terms + j) + load(polynomial, j))
    for kink in range(np.uint64(start), np.uint64(end)):
        z, at = splat(height - kinks[kink]), nodes[kink]
        total = load(moments, at)
        for j in range(1, terms):
            total = total * z + _coefficient(expansion, moments, at, j, slots)
        store(cut, kink, load(cut, kink) + total)


@helper
def finish_line(kinks: Array, cut: Array, whole: Array, scores: Array, degrees: tuple) -> None:
    """`whole` ends with a row of zeros."""
    count, terms = len(kinks), len(degrees)
    for at in range(count * terms - 1, -1, -1):
        store(whole, at, load(whole, at) + load(whole, at + terms))
    for kink in range(count):
        uncut = everything = splat(0.0)
        for j in range(terms):
            uncut = load(whole, (kink + 1) * terms + j) - uncut * splat(kinks[kink])
            everything = load(whole, j) - everything * splat(kinks[kink])
        rising = uncut + load(cut, kink)
        store(scores, kink, rising)
        store(scores, count + kink, everything - rising if terms % 2 else rising - everything)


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
    moments, polynomial = np.zeros((len(rows.powers) + 1, terms, 4)), np.empty((1, terms, 4))
    nodes, scores = np.empty(count, np.int64), np.empty((2, count, 4))
    while True:
        task = claim(counter)
        if task >= groups * chunks:
            break
        chunk, group = task % chunks, task // chunks
        start, end = group * lines // groups, (group + 1) * lines // groups
        cut = np.zeros((end - start, count, 4))
        whole = np.zeros((end - start, (count + 1) * terms, 4))
        row_count = len(rows.starts)
        for row in range(chunk * row_count // chunks, (chunk + 1) * row_count // chunks):
            fill_moments(rows, field, rows.starts[row], moments, degrees)
            for n in range(start, end):
                height = shapes[n, 1] * rows.offsets[row, 0] + shapes[n, 2] * rows.offsets[row, 1]
                scan_row(
                    1,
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
            finish_line(kinks[n], cut[n - start], whole[n - start], scores, degrees)
            for side in range(2):
                for kink in range(count):
                    shares = scores[side, kink]
                    partial[chunk, n, side, kink] = shares[0] + shares[1] + shares[2] + shares[3]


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
    expansions, shapes = line_tables(lines, power, along)
    task = (rows, field, expansions, shapes, kinks, degrees_up_to(power), groups, partial)
    work = len(rows.starts) * (len(rows.powers) + kinks.size / 4)
    share(_scan_tasks, groups * chunks, work, *task)
    return partial.sum(axis=0)
