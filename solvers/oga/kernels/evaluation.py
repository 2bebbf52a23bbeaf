"""Evaluate a network at any points."""

import numpy as np

from . import block_sweep
from .cloud import BLOCK, Cloud, block_order, blocked, monomials, padded
from .neurons import Neurons

Array = np.ndarray


def network_jets(neurons: Neurons, factors: Array, points: Array) -> Array:
    """The value (row 0) and gradient of sum(factors * neurons); NaN where a point is."""
    dim = neurons.weights.shape[1]
    jets = np.full((dim + 1, len(points)), np.nan)
    finite = np.flatnonzero(np.isfinite(points.sum(axis=1)))
    if len(finite):
        order = padded(finite[block_order(points[finite])])
        cloud = Cloud.of(blocked(points[order]))
        field = np.zeros((len(cloud.points), dim + 1, BLOCK))
        no_form = block_sweep.Coefficients(field[0], field, field, field, False)
        table = monomials(dim, neurons.power)
        block_sweep.sweep(block_sweep.EVALUATE, cloud, table, no_form, neurons, factors, field)
        jets[:, order] = field.transpose(1, 0, 2).reshape(dim + 1, -1)
    return jets
