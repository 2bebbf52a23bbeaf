"""A control variate that takes most of the quadrature error out of the load.

For any smooth field F, (F, grad v) + (div F, v) - <F . n, v> is zero. Under a quadrature rule it
is not, for a neuron v has a kink, and if F is the flux A grad u, what remains is exactly the
rule's error in the equation. So a polynomial F is fitted to the flux of the current network, and
that sum is added to the load. The error left is proportional to the misfit, not to the flux.
"""

import itertools
import math

import numpy as np
import scipy.linalg
from numpy.polynomial import legendre

from ...tensor.space import contracted
from ..form import Form, Functional
from ..network import Network

Array = np.ndarray
_MOST_TERMS = 300
_LEAST_DEGREE, _CELLS_A_DEGREE = 12, 6  # the rule must integrate the polynomial itself
_CHUNK = 4096


def degree_for(form: Form) -> int:
    wanted = max(_LEAST_DEGREE, min(form.quadrature.cells // _CELLS_A_DEGREE, 24) * (form.dim > 1))
    return max(d for d in range(wanted + 1) if math.comb(d + form.dim, d) <= _MOST_TERMS)


class ControlVariate:
    def __init__(self, form: Form) -> None:
        self.frame, self.A, dim = form.frame, form.equation.A, form.dim
        self.degree = degree_for(form)
        terms = [
            tuple(factors.count(axis) for axis in range(dim))
            for degree in range(self.degree + 1)
            for factors in itertools.combinations_with_replacement(range(dim), degree)
        ]
        self._rows = {exponents: row for row, exponents in enumerate(terms)}
        # Each basis function is an earlier one times a Legendre polynomial in one more coordinate.
        self._recipe = []
        for exponents in terms[1:]:
            axis = int(np.flatnonzero(exponents)[-1])
            self._recipe.append((self._row(exponents, axis, 0), axis, exponents[axis]))

        # It outlives the form's rule, which may have too few points for a good fit.
        count, quadrature, points = 40 * len(self._rows), form.quadrature, form.volume_rule.points
        while len(points) < count:
            quadrature = quadrature.finer()
            points = quadrature.volume(form.equation).points
        self._samples = points[np.random.default_rng(0).choice(len(points), count, replace=False)]
        self._design = self._basis(self._samples)
        normal = self._design @ self._design.T
        # The ridge keeps the fit tame on a domain that fills only part of its box.
        self._factor = scipy.linalg.cho_factor(normal + 1e-9 * count * np.eye(len(normal)))
        self._coefficients = np.zeros((dim + 1, len(self._rows)))  # of div F, then of F

    def fit(self, network: Network) -> None:
        flux = self.A.times(self._samples, network.gradient(self._samples))
        field = scipy.linalg.cho_solve(self._factor, self._design @ flux).T
        divergence = np.zeros(len(self._rows), field.dtype)
        for exponents, row in self._rows.items():
            for axis, degree in enumerate(exponents):
                for lower in range(degree - 1, -1, -2):
                    slope = (2 * lower + 1) / self.frame.half_widths[axis]
                    divergence[self._row(exponents, axis, lower)] += slope * field[axis, row]
        self._coefficients = np.vstack([divergence, field])

    def functional(self, form: Form) -> Functional:
        """(F, grad v) + (div F, v) - <F . n, v> under the form's rule."""
        volume, surface = form.volume_rule, form.surface_rule
        assert surface is not None
        values = self._values(volume.points) if form.axes is None else self._on_grid(form.axes)
        inside = values * volume.weights
        outflow = (self._values(surface.points)[1:].T * surface.normals).sum(axis=1)
        # A constant has no kink to correct for, and a small c would magnify the sum's own error.
        imbalance = inside[0].sum() - outflow @ surface.weights
        inside[0] -= imbalance * volume.weights / volume.weights.sum()
        return [
            form.terms[0].density(inside[0], inside[1:].T / self.frame.half_widths),
            form.terms[1].density(-outflow * surface.weights, None),
        ]

    def _row(self, exponents: tuple[int, ...], axis: int, degree: int) -> int:
        return self._rows[(*exponents[:axis], degree, *exponents[axis + 1 :])]

    def _basis(self, points: Array) -> Array:
        factors = np.moveaxis(legendre.legvander(self.frame.inward(points).T, self.degree), 2, 0)
        basis = np.empty((len(self._rows), len(points)))
        basis[0] = 1
        for row, (parent, axis, degree) in enumerate(self._recipe, start=1):
            np.multiply(basis[parent], factors[degree, axis], out=basis[row])
        return basis

    def _values(self, points: Array) -> Array:
        starts = range(0, len(points), _CHUNK)
        return np.hstack([self._coefficients @ self._basis(points[i : i + _CHUNK]) for i in starts])

    def _on_grid(self, axes: list[Array]) -> Array:
        """The same on a tensor grid, one axis at a time."""
        rows = self._coefficients
        tensor = np.zeros((len(rows), *[self.degree + 1] * len(axes)), rows.dtype)
        tensor[:, *np.transpose(list(self._rows))] = rows
        tables = [legendre.legvander(nodes, self.degree) for nodes in axes]
        return contracted(tensor.reshape(len(rows), -1), tables)
