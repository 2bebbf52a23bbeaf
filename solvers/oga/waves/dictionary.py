"""The plane waves to choose from: shells of wavevectors, found from the coefficients alone."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....problems.box import Box
from ....problems.equation import Equation
from ..dictionary import largest_first, random_lines, sphere_lines
from ..interfaces import Functional
from ..kernels import Candidate
from .form import WaveForm

Array = np.ndarray
_OUTSIDERS = 64
_OFFSETS = (1.5, 3, 6, 12)  # of further shells from the medium's own, over the domain's diameter
_LOW = (1.5, 3, 6, 10)  # for what a smooth source drives, in the same unit


class Medium(NamedTuple):
    """In its units, a wave with w . A w = -c has the size sqrt(-c / diffusion)."""

    slowest: float
    fastest: float
    diffusion: float
    shape: Array  # from a unit vector to the wavevector of size 1 along it
    diameter: float  # of the bounding box
    has_one_shell: bool  # whether the solution is made of waves of one size, and a constant

    @classmethod
    def of(cls, equation: Equation) -> "Medium":
        domain = equation.domain
        points = domain.samples().points[::7]
        A, c = equation.A(points), equation.c(points)
        local = np.trace(A, axis1=1, axis2=2) / equation.dim
        values, vectors = np.linalg.eigh((A / local[:, None, None]).mean(axis=0))
        wavenumbers = np.sqrt((-c.real / local).clip(0))
        diameter = float(np.linalg.norm(np.ptp(domain.bounds, axis=1)))
        is_uniform = equation.A.constant is not None and equation.c.constant is not None
        has_one_shell = (
            is_uniform and equation.b is None and isinstance(domain, Box) and not c.imag.any()
        )
        has_one_shell = has_one_shell and _has_no_source(equation, points, local[0], wavenumbers[0])
        shape = vectors / np.sqrt(values) @ vectors.T
        return cls(
            wavenumbers.min(), wavenumbers.max(), local.mean(), shape, diameter, has_one_shell
        )

    def shells(self) -> list[float]:
        if self.has_one_shell:
            return [self.fastest]
        unit = 1 / self.diameter
        count = 1 + math.ceil((self.fastest - self.slowest) / (3 * unit))
        radii = list(np.linspace(self.slowest, self.fastest, count))
        radii += [self.fastest + offset * unit for offset in _OFFSETS]
        for radius in (*(self.slowest - o * unit for o in _OFFSETS), *(low * unit for low in _LOW)):
            if radius > 0 and np.abs(np.subtract(radii, radius)).min() > unit:
                radii.append(radius)
        return radii

    def directions(self, radius: float) -> int:
        """A shell holds about as many independent waves as this, over the factor in front."""
        size = radius * self.diameter * np.abs(self.shape).max()
        if len(self.shape) == 2:
            return 4 * math.ceil((3 if self.has_one_shell else 1.5) * (size + 10) / 4)
        return 2 * math.ceil((2 if self.has_one_shell else 1) * (size / 2 + 5) ** 2)


def _has_no_source(equation: Equation, points: Array, diffusion: float, wavenumber: float) -> bool:
    """Whether f is constant, but for the rounding that a source derived from a free wave has."""
    if equation.f.constant is not None:
        return True
    sizes = []
    for part in equation.boundary:
        on_part, _, normals = equation.domain.boundary_samples(part.faces)
        scale = diffusion * wavenumber**2 if part.kind == "dirichlet" else wavenumber
        sizes.append(scale * np.abs(part.value(on_part, normals)).mean())
    source = equation.f(points)
    return bool(np.abs(source - source.mean()).max() <= 1e-11 * max(sizes))


def wavevectors(medium: Medium, directions: int, is_real: bool) -> Array:
    """Zero, the shells, and last a few waves from outside them that are only ever compared."""
    dim, radii = len(medium.shape), medium.shells()
    rows = [np.zeros((1, dim))]
    for radius in radii:
        count = directions * medium.directions(radius) / medium.directions(medium.fastest)
        lines = sphere_lines(dim, 2 * math.ceil(count / 4))
        rows.append(radius * (lines if is_real else np.vstack([lines, -lines])))
    random = np.random.default_rng(1)
    sizes = max(radii) * random.uniform(0.05, 1.05, (_OUTSIDERS, 1))
    return np.vstack([*rows, sizes * random_lines(dim, _OUTSIDERS, random)]) @ medium.shape + 0.0


class WaveDictionary:
    remedy = "raise directions, or try oga"

    def __init__(self, waves: Array, medium: Medium) -> None:
        self.waves, self.span_size = waves[:-_OUTSIDERS], np.inf
        # Scores are divided by the volume part of |a(g, g)|, with a floor. Over the H1 norm, waves
        # far from the medium's own would win, since the form magnifies them; the error would stall.
        squares = (np.linalg.solve(medium.shape, self.waves.T) ** 2).sum(axis=0)
        misfits = np.abs(squares - squares.clip(medium.slowest**2, medium.fastest**2))
        self._scales = 1 / (misfits + 0.7 * medium.fastest / medium.diameter)

    def ranked(self, form: WaveForm, residual: Functional) -> Iterator[Candidate]:
        for row in largest_first(np.abs(residual[0][:-_OUTSIDERS]) * self._scales):
            yield _candidate(form, residual, row)

    def outsider(self, form: WaveForm, residual: Functional) -> Candidate:
        best = int(np.abs(residual[0][-_OUTSIDERS:]).argmax())
        return _candidate(form, residual, len(self.waves) + best)


def _candidate(form: WaveForm, residual: Functional, row: int) -> Candidate:
    score = residual[0][row]
    if form.dtype is complex:
        return Candidate(form.waves[row], 0.0, score)
    return Candidate(form.waves[row], float(np.angle(score)), abs(score))  # the best phase
