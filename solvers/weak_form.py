"""The weak form, one product of a test and a trial function at a time. All solvers read it."""

from typing import Any, NamedTuple

import numpy as np

from ..problems.equation import Condition, Equation
from ..problems.language.fields import Field

Array = np.ndarray


class Term(NamedTuple):
    """The integral of coefficient * trial * test. Each is a derivative's axis, or None: a value."""

    coefficient: Field
    trial: int | None
    test: int | None


def volume_terms(equation: Equation) -> list[Term]:
    """(A grad u, grad v) + (b . grad u, v) + (c u, v), without the terms that are zero."""
    A, axes = equation.A, range(equation.dim)
    if A.is_scalar:
        terms = [Term(A.entries[0], axis, axis) for axis in axes]
    else:
        terms = [Term(A.entries[i * A.dim + j], j, i) for i in axes for j in axes]
    if equation.b is not None:
        terms += [Term(entry, axis, None) for axis, entry in enumerate(equation.b.entries)]
    terms.append(Term(equation.c, None, None))
    return [term for term in terms if term.coefficient.constant != 0]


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
    value, conormal = condition.value(points, normals), np.zeros(points.shape)
    if condition.kind != "dirichlet":
        return WeakBoundary(condition.alpha(points), value, conormal, conormal)
    outward = equation.A.times(points, normals)
    mass = penalty * (outward * normals).sum(axis=1)
    if equation.b is not None:  # where the flow enters, this keeps the form positive
        mass = mass - (equation.b(points) * normals).sum(axis=1).clip(max=0)
    if nitsche:
        conormal = -outward
    return WeakBoundary(mass, mass * value, conormal, conormal * value[:, None])
