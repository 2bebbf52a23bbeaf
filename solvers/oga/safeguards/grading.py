"""Closer kinks where the solution has a front or a layer along an axis.

There the greedy steps soon take every kink on offer, and the error stalls. So the gaps between
such kinks are halved, and the rule's cells with them. No kink is ever removed or moved.
"""

import numpy as np

from ..dictionary import ReluDictionary
from ..form import ReluForm
from ..galerkin import Galerkin
from ..quadrature import halved

Array = np.ndarray
_CLOSEST = 1e-6  # of the half width; closer kinks would be dependent in floating point


def closer_kinks(space: Galerkin[ReluForm], dictionary: ReluDictionary) -> list[Array] | None:
    """The kinks along each axis, with more where one would gain more than the last steps did.

    Dropping a neuron loses, in the squared norm, what halving the gaps around it once gained. A
    spline of degree k gains 2^(2k+1) times less from each further halving.
    """
    result, is_new = [], False
    along_axes = dictionary.along_axes(space.neurons())
    for kinks, (own, places) in zip(dictionary.axis_kinks, along_axes, strict=True):
        is_taken, gain_at = np.zeros(len(kinks), bool), np.zeros(len(kinks))
        is_taken[[0, -1]] = is_taken[places] = True
        pays = is_taken[:-1] & is_taken[1:] & (np.diff(kinks) > _CLOSEST)
        if pays.any():
            recent = np.mean(np.abs(space.coordinates[-max(4, space.size // 8) :]) ** 2)
            losses = np.abs(space.coefficients[own]) ** 2 / (space.basis[:, own] ** 2).sum(axis=0)
            np.maximum.at(gain_at, places, losses / 2 ** (2 * dictionary.power + 1))
            pays &= np.maximum(gain_at[:-1], gain_at[1:]) > recent
        if pays.any():
            # Each such gap is quartered, and its neighbours halved, so that this is seldom needed.
            is_near = np.convolve(pays, [1, 1, 1])[1:-1] > 0
            kinks, is_new = halved(halved(kinks, is_near), np.repeat(pays, 1 + is_near)), True
        result.append(kinks)
    return result if is_new else None


def no_wider(edges: Array, cells: int) -> Array:
    """The edges, halved until they are about as close as those of so many even cells."""
    while (is_wide := np.diff(edges) > np.sqrt(2) * 2 / cells).any():
        edges = halved(edges, is_wide)
    return edges
