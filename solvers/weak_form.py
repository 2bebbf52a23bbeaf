"""The volume terms of the weak form, one product of a test and a trial function at a time."""

from typing import NamedTuple

from ..problems.equation import Equation
from ..problems.language.fields import Field


class Term(NamedTuple):
    """The integral of coefficient * trial * test. Each is a derivative's axis, or None: a value."""

    coefficient: Field
    trial: int | None
    test: int | None


def volume_terms(equation: Equation) -> list[Term]:
    """(A grad u, grad v) + (c u, v), without the terms that are zero."""
    A, axes = equation.A, range(equation.dim)
    if A.is_scalar:
        terms = [Term(A.entries[0], axis, axis) for axis in axes]
    else:
        terms = [Term(A.entries[i * A.dim + j], j, i) for i in axes for j in axes]
    terms.append(Term(equation.c, None, None))
    return [term for term in terms if term.coefficient.constant != 0]
