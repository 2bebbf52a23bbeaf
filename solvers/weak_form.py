"""What solvers need of the weak form beside `Equation.terms`: above all, its boundary terms."""

from typing import Any, NamedTuple

import numpy as np

from ..problems.equation import Condition, Equation
from .poles import finite_at

Array = np.ndarray


def velocity(equation: Equation, points: Array) -> Array:
    """The vector that the form pairs with grad u times v: (count, dim)."""
    vectors = np.zeros(points.shape)
    for coefficient, trial, test in equation.terms:
        if test is None and trial is not None:
            vectors[:, trial] += finite_at(coefficient, points, equation.domain.bounds)
    return vectors


def value_type(equation: Equation) -> Any:
    return complex if equation.is_complex else float


class WeakBoundary(NamedTuple):
    """<mass u + conormal . grad u, v> + <u, conormal . grad v> = <source, v> + <flux, grad v>."""

    mass: Array
    source: Array
    conormal: Array
    flux: Array


def weak_boundary(
    equation: Equation,
    condition: Condition,
    points: Array,
    normals: Array,
    penalty: Array | float,
    nitsche: bool = True,
) -> WeakBoundary:
    """A condition's terms at some points, for a method that cannot fix Dirichlet values.

    There `penalty` times n . A n weighs the misfit, with or without Nitsche's consistency terms.
    """
    bounds, conormal = equation.domain.bounds, np.zeros(points.shape)
    value = finite_at(condition.value, points, bounds, normals)
    if condition.kind != "dirichlet":
        alpha = finite_at(lambda x, _: condition.alpha(x), points, bounds, normals)
        return WeakBoundary(alpha, value, conormal, conormal)
    outward = finite_at(condition.A.times, points, bounds, normals)
    inflow = -(velocity(equation, points) * normals).sum(axis=1).clip(max=0)
    mass = penalty * (outward * normals).sum(axis=1) + inflow  # the inflow keeps the form positive
    if nitsche:
        conormal = -outward
    return WeakBoundary(mass, mass * value, conormal, conormal * value[:, None])
