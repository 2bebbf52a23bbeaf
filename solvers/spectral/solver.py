"""The solver `spectral`."""

import math
from dataclasses import dataclass

import numpy as np

from ...problems.box import Box
from ...problems.equation import Equation
from ...problems.geometry.grid import Grid
from ..data import Data
from ..protocol import EVERYTHING, Solver, annotated, rehearse
from ..tensor.assembly import TensorSystem
from ..tensor.solving import solve
from ..tensor.space import TensorSpace, contracted, to_legendre
from . import total_degree
from .polynomials import LegendreSeries, Terms

_ROUNDING = 4e-15  # of the solution's norm, in the coefficients of one degree
_FIRST_TRIAL = 32


@dataclass(frozen=True)
class Spectral(Solver):
    """Legendre Galerkin on a box: tensor degree up to 3D, total degree above."""

    name = "spectral"
    size_label = "degree"
    kind = "spectral"
    handles = EVERYTHING

    def decline(self, equation: Equation) -> str | None:
        if not isinstance(equation.domain, Box):
            return "one polynomial needs a box; on a mesh, try fem-p4"
        return None

    def dof(self, equation: Equation, size: int) -> int:
        dim = equation.dim
        return (size + 1) ** dim if dim <= 3 else math.comb(size + dim, dim)

    def memory(self, equation: Equation, size: int) -> float:
        dof = self.dof(equation, size)
        return 8.0 * (20 * dof + 12 * size**2 if equation.dim <= 3 else 2 * dof**2)

    def warm_up(self, equation: Equation, size: int) -> None:
        rehearse(self, equation, 2 if equation.dim <= 3 else 1)

    def solve(self, equation: Equation, size: int) -> LegendreSeries:
        """Past the degree at which the coefficients are rounding, a higher one only adds noise."""
        trials = [size]
        while trials[0] >= 4 * _FIRST_TRIAL:  # each costs next to nothing beside the next
            trials.insert(0, trials[0] // 4)
        for degree in trials:
            series = _solve(equation, degree)
            if (enough := _sufficient_degree(series)) <= degree - 3:
                series = _solve(equation, enough)
                series.note = f"rounding is reached at degree {enough}, so it stopped there"
                break
        return series


def _solve(equation: Equation, degree: int) -> LegendreSeries:
    bounds, dim = equation.domain.bounds, equation.dim
    if dim > 3:
        return total_degree.solve(equation, degree)
    cell, data = Grid(tuple(bounds)), Data(equation, degree)
    solved = solve(TensorSystem(TensorSpace(cell, degree), data))
    table = to_legendre(degree) / np.sqrt(2 * np.arange(degree + 1) + 1)[:, None]
    coefficients = contracted(solved.x[None], [table] * dim)[0]
    series = LegendreSeries(bounds, Terms.tensor(dim, degree), coefficients)
    return annotated(series, solved.remarks(), data.remarks(cell))


def _sufficient_degree(series: LegendreSeries) -> int:
    degrees = series.terms.degrees
    shells = degrees.max(axis=1) if series.dim <= 3 else degrees.sum(axis=1)
    sizes = np.sqrt(np.bincount(shells, np.abs(series.coefficients) ** 2))
    noise = _ROUNDING * max(1, len(sizes) / 32) * np.linalg.norm(sizes)
    return int(np.flatnonzero(sizes > noise).max(initial=1))
