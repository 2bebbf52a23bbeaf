"""Score every bias of a direction on a cloud, in O(points + biases).

For one direction w, the residual's pairing with max(0, w . x + b)^k is a piecewise polynomial in
b. So the residual's k + 1 moments are binned by w . x, between neighbouring kinks, and running
sums give every score, for w and for -w. Moments are taken about each bin's own edge, which keeps
the sums free of cancellation.
"""

import numpy as np

from .cloud import BLOCK
from .compiling import claim, helper, kernel, share
from .simd import load, store

Array = np.ndarray
_GROUP = 4  # directions that share one pass over memory
_TASKS = 16  # at least; fixed, so that results do not depend on the number of threads


@helper
def _bin_block(
    points: Array,
    density: Array,
    w: Array,
    offset: float,
    power: int,
    rows: Array,
    slots: Array,
    moments: Array,
    bins: Array,
) -> None:
    """Add one block to the bins, where w . x + offset counts bins. bins[1] is for degree 4."""
    t, flux, source, dim, last = rows[0], rows[1], density[0], len(w), bins.shape[1] // 4 - 1
    second, third = min(1, dim - 1), min(2, dim - 1)
    x, y, z = points[0], points[second], points[third]
    fx, fy, fz = density[1], density[second + 1], density[third + 1]
    wx, wy, wz = w[0], w[second] * (dim > 1), w[third] * (dim > 2)
    for i in range(BLOCK):
        t[i] = offset + wx * x[i] + wy * y[i] + wz * z[i]
        flux[i] = wx * fx[i] + wy * fy[i] + wz * fz[i]
    for axis in range(3, dim):
        x, fx, wx = points[axis], density[axis + 1], w[axis]
        for i in range(BLOCK):
            t[i] += wx * x[i]
            flux[i] += wx * fx[i]
    for i in range(BLOCK):
        slot = np.floor(min(max(t[i], 0.0), last))
        tau = t[i] - slot
        slots[i] = np.int32(slot)
        linear = source[i] * tau + flux[i]
        quadratic = tau * (linear + flux[i])
        moments[4 * i] = source[i]
        moments[4 * i + 1] = linear
        moments[4 * i + 2] = quadratic
        moments[4 * i + 3] = tau * (quadratic + tau * flux[i])
    low = bins[0]
    # Neighbouring points share a bin; visiting them far apart keeps the additions independent.
    for i in range(BLOCK // 4):
        for quarter in range(4):
            point = i + quarter * (BLOCK // 4)
            store(low, slots[point], load(low, slots[point]) + load(moments, point))
    if power == 4:
        for i in range(BLOCK):
            tau = t[i] - slots[i]
            bins[1, 4 * slots[i]] += tau * (moments[4 * i + 3] + tau * tau * flux[i])


@helper
def _shift(sums: Array, power: int, by: float) -> None:
    """Moments of t become moments of t + by."""
    for lowest in range(1, power + 1):
        for degree in range(power, lowest - 1, -1):
            sums[degree] += by * sums[degree - 1]


@helper
def _running_sums(bins: Array, power: int, unit: float, sums: Array, scores: Array) -> None:
    count = scores.shape[1] - 1
    for side in range(2):
        for degree in range(5):
            sums[degree] = 0.0
        scores[side, count * (1 - side)] = 0.0
        for step in range(count):
            slot = step if side else count - 1 - step
            if not side:
                _shift(sums, power, 1.0)
            for chunk in range(len(bins)):
                for degree in range(power + 1):
                    sums[degree] += bins[chunk, degree // 4, 4 * slot + degree % 4]
            if side:
                _shift(sums, power, -1.0)
            scores[side, slot + side] = sums[power] * (-unit if side and power % 2 else unit)


@kernel
def _bin_groups(
    counter: Array,
    points: Array,
    field: Array,
    scaled: Array,
    offsets: Array,
    power: int,
    bins: Array,
) -> None:
    rows, slots, moments = np.empty((2, BLOCK)), np.empty(BLOCK, np.int32), np.empty(4 * BLOCK)
    lines, chunks = bins.shape[0], bins.shape[1]
    groups = (lines + _GROUP - 1) // _GROUP
    while True:
        task = claim(counter)
        if task >= groups * chunks:
            break
        chunk, group = task // groups, task % groups
        for block in range(chunk * len(points) // chunks, (chunk + 1) * len(points) // chunks):
            for line in range(group * lines // groups, (group + 1) * lines // groups):
                _bin_block(
                    points[block],
                    field[block],
                    scaled[line],
                    offsets[line],
                    power,
                    rows,
                    slots,
                    moments,
                    bins[line, chunk],
                )


@kernel
def _score_lines(counter: Array, bins: Array, power: int, units: Array, scores: Array) -> None:
    sums = np.empty(5)
    while True:
        line = claim(counter)
        if line >= len(bins):
            break
        _running_sums(bins[line], power, units[line], sums, scores[line])


def scan(points: Array, field: Array, lines: Array, kinks: Array, power: int) -> Array:
    """Pair `field` with max(0, +-(w . x - t))^power: shape (lines, 2 signs, kinks).

    Each row of `kinks` holds evenly spaced t that span the points along that row of `lines`.
    """
    count = kinks.shape[1] - 1
    steps = (kinks[:, -1] - kinks[:, 0]) / count
    groups = -(-len(lines) // _GROUP)
    # More chunks mean more bins to add up; that must stay small beside the points.
    chunks = max(1, min(-(-_TASKS // groups), len(points) * BLOCK // (32 * count)))
    bins = np.zeros((len(lines), chunks, 1 + power // 4, 4 * count))
    scaled, offsets = lines / steps[:, None], -kinks[:, 0] / steps
    work = len(points) * BLOCK * len(lines)
    share(_bin_groups, groups * chunks, work, points, field, scaled, offsets, power, bins)
    scores = np.empty((len(lines), 2, count + 1))
    share(_score_lines, len(lines), bins.size, bins, power, steps**power, scores)
    return scores
