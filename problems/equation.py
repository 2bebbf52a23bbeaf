"""What a solver is given: -div(A grad u) + b . grad u + c u = f, with boundary conditions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .geometry.domain import Domain
from .language.fields import Convection, Diffusion, Field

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

    @property
    def is_complex(self) -> bool:
        """A `value` with complex results says so by an `is_complex` of its own."""
        return self.alpha.is_complex or getattr(self.value, "is_complex", False)


@dataclass(frozen=True, eq=False)
class Equation:
    """A boundary value problem, without its solution. The conditions cover the boundary once.

    It is -div(A grad u) + b . grad u + c u = f. `A`, `b`, `c` and `f` are called at points
    (count, dim); `A` gives (count, dim, dim), and `b` (count, dim). Those two are real, and `b` is
    None where there is no convection.

    >>> equation = ogabench.get_problem("mixed").equation
    >>> equation.c(np.array([[0.5, 0.5]])), [part.kind for part in equation.boundary]
    (array([1.]), ['dirichlet', 'robin', 'neumann'])
    """

    domain: Domain
    A: Diffusion
    c: Field
    f: Field
    boundary: tuple[Condition, ...]
    b: Convection | None = None

    @property
    def dim(self) -> int:
        return self.domain.dim

    @property
    def is_complex(self) -> bool:
        """Whether c, f, an alpha or some boundary data is complex."""
        on_boundary = any(condition.is_complex for condition in self.boundary)
        return self.c.is_complex or self.f.is_complex or on_boundary

    def ignores_constants(self, points: Array) -> bool:
        """Whether u + 1 solves it when u does, judging c at these points."""
        anchored = any(
            condition.kind == "dirichlet" or condition.alpha.constant != 0
            for condition in self.boundary
        )
        return not anchored and not self.c(points).any()
