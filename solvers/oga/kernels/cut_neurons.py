"""The neurons whose kinks cut a block, point by point: four neurons on eight points at a time.

A group of four shares its loads of the points and its stores of the jet. `groups` holds, for each,
the neurons' weights axis by axis, then their biases, then their factors: (groups, dim + 2, 4).
"""

from typing import Any

import numpy as np

from .cloud import BLOCK
from .compiling import helper, inlined_helper
from .neurons import Neurons
from .simd import load8, splat8, spread8, store, where_positive

Array = np.ndarray
_ROW = BLOCK // 8  # vectors in a row of a block


@helper
def _gather(neurons: Neurons, factors: Array, cut: Array, groups: Array) -> int:
    """Fill the groups, the last with a neuron repeated at no weight, and return their count."""
    dim, count = neurons.weights.shape[1], (len(cut) + 3) // 4
    for place in range(4 * count):
        j, group, own = cut[min(place, len(cut) - 1)], place // 4, place % 4
        for axis in range(dim):
            groups[group, axis, own] = neurons.weights[j, axis]
        groups[group, dim, own] = neurons.biases[j]
        groups[group, dim + 1, own] = factors[j] if place < len(cut) else 0.0
    return count


@inlined_helper
def _plus_products(sums: Any, groups: Array, first: int, rows: Array, at: int, count: int) -> Any:
    """Add, for each of a group's neurons, its weights times so many rows."""
    p, q, r, s = sums
    for axis in range(count):
        x, (a, b, c, d) = load8(rows, at + axis * _ROW), spread8(groups, first + axis)
        p, q, r, s = p + a * x, q + b * x, r + c * x, s + d * x
    return p, q, r, s


@inlined_helper
def _slope(z: Any, power: int) -> Any:
    """max(0, z)^(power - 1)"""
    if power == 2:
        return where_positive(z, z)
    if power == 3:
        return where_positive(z, z * z)
    return where_positive(z, z * z * z if power == 4 else splat8(1.0))


@helper
def add_jets(
    points: Array, neurons: Neurons, factors: Array, cut: Array, groups: Array, jet: Array
) -> None:
    dim, k, count = len(points), neurons.power, _gather(neurons, factors, cut, groups)
    for i in range(_ROW):
        for first in range(0, count * (dim + 2), dim + 2):
            biases, (fa, fb, fc, fd) = (
                spread8(groups, first + dim),
                spread8(groups, first + dim + 1),
            )
            za, zb, zc, zd = _plus_products(biases, groups, first, points, i, dim)
            p, q = fa * _slope(za, k), fb * _slope(zb, k)
            r, s = fc * _slope(zc, k), fd * _slope(zd, k)
            store(jet, i, load8(jet, i) + ((p * za + q * zb) + (r * zc + s * zd)))
            for axis in range(dim):
                (a, b, c, d), at = spread8(groups, first + axis), i + (axis + 1) * _ROW
                store(jet, at, load8(jet, at) + (p * a + q * b + r * c + s * d) * splat8(float(k)))


@helper
def add_pairings(
    points: Array,
    neurons: Neurons,
    cut: Array,
    groups: Array,
    sums: Array,
    density: Array,
    out: Array,
) -> None:
    """`density` has a row for the value, and perhaps one for each axis. Leaves `sums` zero."""
    dim, k, count = len(points), neurons.power, _gather(neurons, neurons.biases, cut, groups)
    for i in range(_ROW):
        source = load8(density, i) * splat8(1 / k)
        for group in range(count):
            first, at = group * (dim + 2), 4 * group
            biases = spread8(groups, first + dim)
            za, zb, zc, zd = _plus_products(biases, groups, first, points, i, dim)
            own = source * za, source * zb, source * zc, source * zd
            p, q, r, s = _plus_products(own, groups, first, density, i + _ROW, len(density) - 1)
            store(sums, at, load8(sums, at) + _slope(za, k) * p)
            store(sums, at + 1, load8(sums, at + 1) + _slope(zb, k) * q)
            store(sums, at + 2, load8(sums, at + 2) + _slope(zc, k) * r)
            store(sums, at + 3, load8(sums, at + 3) + _slope(zd, k) * s)
    for place in range(len(cut)):
        total = 0.0
        for lane in range(8):
            total += sums[place, lane]
        out[cut[place]] += k * total
    for place in range(4 * count):
        store(sums, place, splat8(0.0))
