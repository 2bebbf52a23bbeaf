"""How well a rule's points resolve a function: the size of its highest polynomial components."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ..geometry.cells import cube_rule

Array = np.ndarray
_DENSE_UP_TO = 256  # points; there one matrix product beats a product for each axis


def tail_energies(values: Array, shape: tuple[int, int, bool], bands: int) -> Array:
    """The mean square of the `bands` highest degrees along each axis, the highest first.

    `values` (..., points) are at the points of `cube_rule(*shape)`. Returns (..., axes, bands).
    """
    axes, points, _ = shape
    if np.iscomplexobj(values):
        return tail_energies(np.array([values.real, values.imag]), shape, bands).sum(axis=0)
    rows = values.reshape(-1, points**axes)
    if points**axes <= _DENSE_UP_TO:
        transform, summing = _dense(shape, bands)
        components = rows @ transform
        energies = np.square(components, out=components) @ summing
    else:
        energies = np.stack([_along(rows, shape, bands, axis) for axis in range(axes)], axis=1)
        energies = np.square(energies).sum(axis=2)
    return energies.reshape(*values.shape[:-1], axes, bands)


@cache
def singular_excess(points: int, power: int) -> float:
    """What Gauss's rule misses of the integral of x^-0.9, over the roughness that it sees.

    The integrand is taken as the `power` of a function, whose highest component is the roughness.
    """
    rule = cube_rule(1, points)
    x = rule.unit[0]
    highest = tail_energies(x ** (-0.9 / power), (1, points, False), 1).item() ** (power / 2)
    return (10 - rule.weights @ x**-0.9) / highest


def _along(rows: Array, shape: tuple[int, int, bool], bands: int, axis: int) -> Array:
    """The highest components on each line along an axis: (rows, lines, bands)."""
    axes, points, _ = shape
    highest, line_weights = _factors(shape, bands, axis)
    lines = np.moveaxis(rows.reshape(len(rows), *[points] * axes), axis + 1, -1)
    components = lines.reshape(-1, points) @ highest
    return components.reshape(len(rows), -1, bands) * line_weights[:, None]


@cache
def _factors(shape: tuple[int, int, bool], bands: int, axis: int) -> tuple[Array, Array]:
    rule, (axes, points, _) = cube_rule(*shape), shape
    roots = np.sqrt(rule.factors[axis])[:, None]
    orthonormal = np.linalg.qr(roots * legendre.legvander(2 * rule.nodes[axis] - 1, points - 1))[0]
    lines = rule.weights.reshape([points] * axes).sum(axis=axis).ravel()
    return np.ascontiguousarray((roots * orthonormal)[:, ::-1][:, :bands]), np.sqrt(lines)


@cache
def _dense(shape: tuple[int, int, bool], bands: int) -> tuple[Array, Array]:
    axes, points, _ = shape
    identity = np.eye(points**axes)
    transform = np.stack([_along(identity, shape, bands, axis) for axis in range(axes)], axis=1)
    outputs = np.arange(axes * bands).reshape(axes, 1, bands).repeat(transform.shape[2], axis=1)
    return transform.reshape(len(identity), -1), np.eye(axes * bands)[outputs.ravel()]
