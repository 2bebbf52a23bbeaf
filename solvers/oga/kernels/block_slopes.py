"""One neuron's score on a cloud, with its derivatives in the bias and the weights.

With z = w . x + b, the score is the sum of source z^k + k z^(k-1) flux . w where z > 0.
"""

import numpy as np

from .block_sweep import CHUNKS, dot
from .cloud import BLOCK
from .compiling import claim, kernel, share, vector_helper

Array = np.ndarray


@vector_helper
def _combine(vectors: Array, weights: Array, offset: float, out: Array) -> None:
    """out = offset + weights . vectors, up to three rows in a pass."""
    dim = len(weights)
    a, b, c = vectors[0], vectors[min(1, dim - 1)], vectors[min(2, dim - 1)]
    u, v, w = weights[0], weights[1] if dim > 1 else 0.0, weights[2] if dim > 2 else 0.0
    for i in range(BLOCK):
        out[i] = offset + u * a[i] + v * b[i] + w * c[i]
    for axis in range(3, dim, 3):
        a, b, c = vectors[axis], vectors[min(axis + 1, dim - 1)], vectors[min(axis + 2, dim - 1)]
        u = weights[axis]
        v = weights[axis + 1] if dim > axis + 1 else 0.0
        w = weights[axis + 2] if dim > axis + 2 else 0.0
        for i in range(BLOCK):
            out[i] += u * a[i] + v * b[i] + w * c[i]


@vector_helper
def _ramp(z: float, degree: int) -> float:
    """max(0, z)^degree, for a degree from 0 to 2."""
    positive = z if z > 0 else 0.0
    if degree == 1:
        return positive
    if degree == 2:
        return positive * positive
    return 1.0 if z > 0 else 0.0


@kernel
def _slope_chunks(
    counter: Array, points: Array, field: Array, w: Array, b: float, k: int, partial: Array
) -> None:
    rows = np.ones((4, BLOCK))
    z, rise, slope, ones = rows[0], rows[1], rows[2], rows[3]
    while True:
        chunk = claim(counter)
        if chunk >= CHUNKS:
            break
        for block in range(chunk * len(points) // CHUNKS, (chunk + 1) * len(points) // CHUNKS):
            x, source, flux = points[block], field[block, 0], field[block, 1:]
            _combine(x, w, b, z)
            _combine(flux, w, 0.0, rise)
            for i in range(BLOCK):
                curve, along = _ramp(z[i], k - 2), rise[i]
                slope[i] = k * curve * z[i]
                rise[i] = source[i] * slope[i] + k * (k - 1) * curve * along
                z[i] = source[i] * z[i] / k + along
            partial[chunk, 0] += dot(slope, z)
            partial[chunk, 1] += dot(rise, ones)
            for axis in range(len(w)):
                partial[chunk, 2 + axis] += dot(rise, x[axis]) + dot(slope, flux[axis])


def slopes(points: Array, field: Array, weights: Array, bias: float, power: int) -> Array:
    """(score, d/db, d/dw_1, ...), for a power of at least 2."""
    partial = np.zeros((CHUNKS, 2 + len(weights)))
    share(_slope_chunks, CHUNKS, points.size / 2, points, field, weights, bias, power, partial)
    return partial.sum(axis=0)
