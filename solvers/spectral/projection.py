"""From a function's values to its polynomial of a total degree, on the unit cube."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg

from ...problems.geometry.quadrature import gauss, lattice, sobol_rule
from ..tensor.space import contracted
from .polynomials import Terms, scaled_legendre

Array = np.ndarray
_MOST_GRID_POINTS = 2_000_000
_MOST_SAMPLES = 2**19
_MOST_PRODUCTS = 4e11  # in the normal equations, for a rule past the second
_MOST_STORED = 2e8  # entries of the terms' values


class GaussProjector:
    """By a product rule, one axis at a time. `unit` holds its points."""

    def __init__(self, terms: Terms, points: int) -> None:
        self.terms, self._dim = terms, terms.degrees.shape[1]
        nodes, weights = gauss(points)
        self.unit = lattice([nodes] * self._dim).T
        self._table = scaled_legendre(nodes, terms.highest)
        self._weighted = self._table * weights
        self._places = np.ravel_multi_index(tuple(terms.degrees.T), [len(self._table)] * self._dim)

    def fit(self, values: Array) -> Array:
        return contracted(_finite(values)[None], [self._weighted] * self._dim)[0, self._places]

    def values(self, coefficients: Array) -> Array:
        tensor = np.zeros((1, len(self._table) ** self._dim), coefficients.dtype)
        tensor[0, self._places] = coefficients
        return contracted(tensor, [self._table.T] * self._dim)[0]


class SampledProjector:
    """By weighted least squares (Cohen and Migliorati, 2017), where no product rule is affordable.

    Its error is about sqrt(terms / samples) of what the polynomials cannot hold.
    """

    def __init__(self, terms: Terms, samples: int) -> None:
        self.terms, dim = terms, terms.degrees.shape[1]
        draws = sobol_rule(np.tile([0.0, 1.0], (dim + 1, 1)), samples, seed=samples).points
        # Each point follows the square of one term, which keeps the fit well conditioned.
        degrees = terms.degrees[(draws[:, 0] * len(terms)).astype(int)]
        edges = (1 - np.cos(np.linspace(0, np.pi, 2049))) / 2
        densities = scaled_legendre((edges[1:] + edges[:-1]) / 2, terms.highest) ** 2
        self.unit = np.empty(degrees.shape)
        for degree, density in enumerate(densities):
            shares = np.append(0, np.cumsum(density * np.diff(edges)))
            own = degrees == degree
            self.unit[own] = np.interp(draws[:, 1:][own] * shares[-1], shares, edges)
        fits = len(terms) * len(draws) <= _MOST_STORED
        self._stored = list(terms.tables(self.unit)) if fits else None
        self._weights = np.empty(len(draws))

    def _tables(self) -> Iterable[tuple[slice, Array]]:
        return self._stored or self.terms.tables(self.unit)

    @cached_property
    def _factor(self) -> Any:
        gram = np.zeros((len(self.terms),) * 2, order="F")
        for part, table in self._tables():
            self._weights[part] = 1 / np.einsum("tp,tp->p", table, table)
            weighted = (table * np.sqrt(self._weights[part])).T
            scipy.linalg.blas.dsyrk(1.0, weighted, 1.0, gram, trans=1, overwrite_c=True)
        return scipy.linalg.cho_factor(gram, overwrite_a=True)

    def fit(self, values: Array) -> Array:
        if (_finite(values) == values[0]).all():
            return values[0] * (np.arange(len(self.terms)) == 0)
        factor, weighted = self._factor, self._weights * values
        moments = sum(table @ weighted[part] for part, table in self._tables())
        return scipy.linalg.cho_solve(factor, moments, check_finite=False)

    def values(self, coefficients: Array) -> Array:
        return np.concatenate([coefficients @ table for _, table in self._tables()])


Projector = GaussProjector | SampledProjector


def projectors(terms: Terms) -> Iterator[tuple[Projector, Projector]]:
    """Ever finer ones, at least two, for the cube and for its faces."""
    dim = terms.degrees.shape[1]
    flat = Terms.total(dim - 1, terms.highest)
    most_points = math.floor(_MOST_GRID_POINTS ** (1 / dim))
    # A coarser grid than this could miss a peak on two rules alike.
    points = max(terms.highest + 2, math.ceil(8192 ** (1 / dim)))
    if points + 2 <= most_points:
        while points < most_points:
            yield GaussProjector(terms, points), GaussProjector(flat, points)
            points += max(2, points // 3)
        yield GaussProjector(terms, most_points), GaussProjector(flat, most_points)
        return
    samples = max(4096, 3 * len(terms))
    most_samples = max(3 * samples, min(_MOST_SAMPLES, _MOST_PRODUCTS / len(terms) ** 2))
    while samples <= most_samples:
        yield SampledProjector(terms, samples), SampledProjector(flat, samples)
        samples *= 3


def _finite(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise ArithmeticError("a coefficient, f or the boundary data is not finite")
    return values
