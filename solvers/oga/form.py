"""The weak form of an equation under a quadrature rule, in coordinates where its box is [-1, 1]^d.

a(u, v) = (A grad u, grad v) + (c u, v) + <alpha u, v>, with Nitsche's terms on Dirichlet faces.
It may be indefinite, so a positive inner product stands beside it: the same with |c| and |alpha|,
and with the penalty alone of Nitsche's terms.

Where u + 1 solves the equation when u does, the form gains a multiple of mean(u) mean(v). That
singles out the solution of mean zero, even in a span that holds no constant.
"""

from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...problems.box import Box
from ...problems.equation import Condition, Equation
from ...problems.geometry.quadrature import Rule, sobol_rule
from ...problems.language.fields import evaluate
from .kernels import BlockTerm, Neurons, RowTerm, Samples

Array = np.ndarray
Functional = list[Array]  # a linear functional, as its density on each term of the form


class Quadrature(NamedTuple):
    """Composite Gauss with `points` on each of `cells` per axis, or `samples` Sobol points."""

    cells: int = 0
    points: int = 0
    samples: int = 0
    seed: int = 0

    def independent(self) -> "Quadrature":
        """A rule with other points, on which kinks that lie on cell edges still do."""
        return self._replace(points=self.points + 1, seed=self.seed + 1)

    def finer(self) -> "Quadrature":
        return self._replace(cells=2 * self.cells, samples=2 * self.samples)

    def count(self, dim: int) -> int:
        return self.samples or (self.cells * self.points) ** dim

    def volume(self, equation: Equation) -> Rule:
        if self.samples:
            return sobol_rule(equation.domain.bounds, self.samples, self.seed)
        return equation.domain.rule(self.cells, self.points)

    def surface(self, equation: Equation, faces: Array) -> Rule:
        domain = equation.domain
        if self.samples and isinstance(domain, Box):
            return domain.sobol_boundary_rule(faces, max(256, self.samples // 32), self.seed)
        return domain.boundary_rule(faces, self.cells, self.points)


class Frame(NamedTuple):
    """x = centre + half_widths * xi maps [-1, 1]^d onto the domain's bounding box."""

    centre: Array
    half_widths: Array

    @classmethod
    def of(cls, bounds: Array) -> "Frame":
        return cls(bounds.mean(axis=1), np.ptp(bounds, axis=1) / 2)

    def inward(self, points: Array) -> Array:
        return (points - self.centre) / self.half_widths


@dataclass
class Form:
    equation: Equation
    quadrature: Quadrature
    power: int
    biases: int  # for each direction of a scan; it decides which kernels are quicker
    penalty: float
    nitsche: bool = True
    whole_boundary: bool = False  # keep even the faces that add nothing, for a control variate

    def __post_init__(self) -> None:
        equation = self.equation
        self.dim, self.frame = equation.dim, Frame.of(equation.domain.bounds)
        rule = self.volume_rule = self.quadrature.volume(equation)
        self.surface_rule: Rule | None = None
        volume, surface = self._volume(rule), self._surface()
        floats = equation.ignores_constants(rule.points)
        volume = _balanced(volume, surface) if floats else volume
        self.terms = [self._volume_term(volume)]
        if surface is not None:
            self.terms.append(BlockTerm(surface, self.power))
        self._mean: Array | None = None
        if floats:
            weights = volume.positive_mass
            self._mean = self.terms[0].density(weights / np.sqrt(weights.sum()), None)

    def on(self, quadrature: Quadrature) -> "Form":
        return replace(self, quadrature=quadrature)

    def load(self) -> Functional:
        return [term.load.copy() for term in self.terms]

    def gram(self, neurons: Neurons, factors: Array) -> Array:
        """The inner product (row 0) and the form (row 1) of sum(factors * neurons) with each."""
        rows = np.sum([term.gram(neurons, factors) for term in self.terms], axis=0)
        if self._mean is not None:
            means = self.terms[0].pair(self._mean, neurons)
            rows[1] += (means @ factors) * means
        return rows

    def pair(self, functional: Functional, neurons: Neurons) -> Array:
        """The functional at each neuron."""
        parts = zip(self.terms, functional, strict=True)
        return np.sum([term.pair(field, neurons) for term, field in parts], axis=0)

    def subtract(self, functional: Functional, neurons: Neurons, factors: Array) -> Functional:
        """Take a(sum(factors * neurons), .) from the functional, in place."""
        for term, field in zip(self.terms, functional, strict=True):
            term.apply(field, neurons, -factors)
        if self._mean is not None:
            functional[0] -= (self.terms[0].pair(self._mean, neurons) @ factors) * self._mean
        return functional

    def scan(self, functional: Functional, lines: Array, kinks: Array) -> Array:
        """The functional at max(0, +-(w . x - t))^k: shape (lines, 2 signs, kinks)."""
        parts = zip(self.terms, functional, strict=True)
        return reduce(np.add, [term.scan(field, lines, kinks) for term, field in parts])

    def _volume_term(self, samples: Samples) -> BlockTerm | RowTerm:
        count = self.quadrature.cells * self.quadrature.points
        if isinstance(self.equation.domain, Box) and self.dim in (2, 3) and count:
            grid = samples.points.T.reshape(self.dim, *[count] * self.dim)
            axes = [np.moveaxis(x, axis, -1)[(0,) * (self.dim - 1)] for axis, x in enumerate(grid)]
            if RowTerm.suits(axes, self.biases):
                return RowTerm(samples, self.power, axes)
        return BlockTerm(samples, self.power)

    def _volume(self, rule: Rule) -> Samples:
        equation, (points, weights, _) = self.equation, rule
        matrix, stiffness = equation.A.constant, weights[:, None]
        if matrix is None:
            matrix = np.eye(self.dim) if equation.A.is_scalar else np.ones((self.dim, self.dim))
            stiffness = stiffness * evaluate(equation.A.entries, points)
        mass = weights * equation.c(points)
        positive = np.abs(mass)
        if not positive.any():
            # With c = 0, constants need a length from somewhere.
            diffusion = np.trace(equation.A(points[::101]).mean(axis=0)) / self.dim
            positive = weights * diffusion / self.frame.half_widths.max() ** 2
        matrix = matrix / np.outer(self.frame.half_widths, self.frame.half_widths)
        source = weights * equation.f(points)
        return Samples(self.frame.inward(points), matrix, stiffness, mass, positive, source)

    def _surface(self) -> Samples | None:
        parts = [part for condition in self.equation.boundary for part in self._faces(condition)]
        if not parts:
            return None
        points, weights, normals, mass, source, conormal, flux = map(
            np.concatenate, zip(*parts, strict=True)
        )
        self.surface_rule = Rule(points, weights, normals)
        no_stiffness = np.zeros((self.dim, self.dim)), np.zeros((len(points), 1))
        samples = Samples(self.frame.inward(points), *no_stiffness, mass, np.abs(mass), source)
        return samples._replace(conormal=conormal, flux=flux) if conormal.any() else samples

    def _faces(self, condition: Condition) -> list[tuple[Array, ...]]:
        points, weights, normals = self.quadrature.surface(self.equation, condition.faces)
        assert normals is not None
        value, alpha = condition.value(points, normals), condition.alpha(points)
        source, conormal = value, np.zeros_like(points)
        if condition.kind == "dirichlet":
            flux = self.equation.A.times(points, normals)
            width = np.linalg.norm(normals * self.frame.half_widths, axis=1)
            alpha = self.penalty * (flux * normals).sum(axis=1) / width
            source = alpha * value
            if self.nitsche:
                conormal -= weights[:, None] * flux / self.frame.half_widths
        elif not (self.whole_boundary or value.any() or alpha.any()):
            return []
        loads = (weights * source, conormal, conormal * value[:, None])
        return [(points, weights, normals, weights * alpha, *loads)]


def _balanced(volume: Samples, surface: Samples | None) -> Samples:
    """Make the load vanish on constants, as it does in exact integration."""
    weights = volume.positive_mass
    imbalance = volume.source.sum() + (0 if surface is None else surface.source.sum())
    source = volume.source - imbalance * weights / weights.sum()
    return volume._replace(source=source)
