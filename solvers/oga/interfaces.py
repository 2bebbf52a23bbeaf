"""What the greedy loop asks of a family of neurons: a `Form` and a `Dictionary`.

The problem is a(u, v) = l(v) for all v. Beside a(., .), which may be indefinite, nonsymmetric or
complex, stands a positive inner product (., .). Below, g_i are the `neurons`, and
u = sum(factors_i g_i). In a complex problem, the second argument is conjugated.
"""

from collections.abc import Iterator
from typing import Protocol, Self, TypeVar

import numpy as np

from ...problems.equation import Equation
from ..protocol import Solution
from .kernels import Candidate, Neurons
from .quadrature import Quadrature

Array = np.ndarray
Functional = list[Array]  # a linear functional r, as arrays that add and scale as r does


class Form(Protocol):
    """a(., .), (., .) and l on one family of neurons, under one quadrature rule."""

    equation: Equation
    quadrature: Quadrature
    dim: int
    power: int
    dtype: type  # of the solution's values
    basis_dtype: type  # of the neurons' values
    # A new component shorter than this, relative to the terms that cancel in it, is rounding.
    resolution: float

    def on(self, quadrature: Quadrature) -> Self:
        """The same under another rule."""

    def load(self) -> Functional:
        """A fresh copy of l."""

    def gram(self, neurons: Neurons, factors: Array) -> tuple[Array, Array, Array]:
        """(u, g_i), a(u, g_i) and a(g_i, u), for each i."""

    def pair(self, functional: Functional, neurons: Neurons) -> Array:
        """r(g_i), for each i."""

    def subtract(self, functional: Functional, neurons: Neurons, factors: Array) -> Functional:
        """Turn r into r - a(u, .), in place, and return it."""

    def placed(self, neurons: Neurons) -> tuple[Array, Array]:
        """The weights and biases of the g_i in the problem's own coordinates."""

    def network(self, neurons: Neurons, coefficients: Array) -> Solution:
        """sum(coefficients_i g_i)."""


AnyForm = TypeVar("AnyForm", bound=Form)
_Scored = TypeVar("_Scored", bound=Form, contravariant=True)


class Dictionary(Protocol[_Scored]):
    """The neurons to choose from. The score of g is r(g), for the residual r = l - a(u, .)."""

    remedy: str  # what the user can do once it is exhausted
    span_size: float  # about how many independent neurons it has

    def ranked(self, form: _Scored, residual: Functional) -> Iterator[Candidate]:
        """Its neurons, from argmax |r(g)| / size(g) down. The size is the dictionary's choice."""

    def outsider(self, form: _Scored, residual: Functional) -> Candidate | None:
        """The best of a few neurons that it lacks. If that scores far higher, it is exhausted."""
