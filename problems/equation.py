"""What a solver is given: -div(A grad u) + c u = f on a domain, with boundary conditions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .geometry.domain import Domain
from .language.fields import Diffusion, Field

Array = np.ndarray
KINDS = ("dirichlet", "neumann", "robin")


@dataclass(frozen=True, eq=False)
class Condition:
    """u = value (Dirichlet), or A grad u . n + alpha u = value (Neumann has alpha = 0)."""

    name: str
    faces: Array  # numbers of the domain's faces
    kind: str
    alpha: Field
    value: Callable[[Array, Array], Array]  # of points and outward normals


@dataclass(frozen=True, eq=False)
class Equation:
    """A boundary value problem, without its solution. The conditions cover the boundary once.

    `A`, `c` and `f` are called at points (count, dim); `A` gives (count, dim, dim).

    >>> equation = ogabench.get_problem("mixed").equation
    >>> equation.c(np.array([[0.5, 0.5]])), [part.kind for part in equation.boundary]
    (array([1.]), ['dirichlet', 'robin', 'neumann'])
    """

    domain: Domain
    A: Diffusion
    c: Field
    f: Field
    boundary: tuple[Condition, ...]

    @property
    def dim(self) -> int:
        return self.domain.dim

    def ignores_constants(self, points: Array) -> bool:
        """Whether u + 1 solves it when u does, judging c at these points."""
        anchored = any(
            condition.kind == "dirichlet" or condition.alpha.constant != 0
            for condition in self.boundary
        )
        return not anchored and not self.c(points).any()
