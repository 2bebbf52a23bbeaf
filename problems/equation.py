"""What a solver is given: -div(A grad u) + c u = f on a domain, with boundary conditions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ogabench.problems.box import Box
from ogabench.problems.fields import Diffusion, Field
from ogabench.problems.mesh import Mesh

Array = np.ndarray
Domain = Box | Mesh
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
    """A boundary value problem, without its solution. The conditions cover the boundary once."""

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
