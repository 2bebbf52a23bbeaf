"""The solvers fem-p1 to fem-p4."""

import math
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Literal

from ...problems.box import Box
from ...problems.equation import Equation
from ...problems.errors import InputError
from ...problems.geometry.simplices import Faces
from ...problems.language.fields import Field
from ..protocol import EVERYTHING, Solver, annotated, rehearse
from . import linear_solvers
from .assembly import Assembler
from .dissection import dissection_keys
from .solving import nodal_values
from .space import FemSolution, Space
from .streamlines import peclet_remarks


@dataclass(frozen=True)
class Fem(Solver):
    """Lagrange elements. The size is the cells an axis of a box, or the parts of a mesh's edges."""

    degree: ClassVar[int]
    size_label = "1/h"

    handles = EVERYTHING

    load: Literal["quadrature", "interpolated"] = "quadrature"
    supg: bool | None = None

    def __post_init__(self) -> None:
        if self.supg and self.load == "interpolated":
            raise InputError("supg needs the integrated load; drop load=interpolated")

    def decline(self, equation: Equation) -> str | None:
        if equation.dim > 3:
            return f"scikit-fem has no meshes in {equation.dim} dimensions"
        return None

    @property
    def kind(self) -> str:
        return "high-order" if self.degree > 2 else ""

    def dof(self, equation: Equation, size: int) -> int:
        return equation.domain.vertex_count(self.degree * size)

    def memory(self, equation: Equation, size: int) -> float:
        dof = self.dof(equation, size)
        # In 2D the factors dominate; in 3D, the matrix and the mesh.
        return dof * {1: 200, 2: 40 * math.log2(dof), 3: 450}[equation.dim]

    def h1_order(self, dim: int) -> float:
        return self.degree

    def warm_up(self, equation: Equation, size: int) -> None:
        rehearse(self, equation, 1)
        linear_solvers.warm_up_linear_solver(self.dof(equation, size), equation.dim)

    def solve(self, equation: Equation, size: int) -> FemSolution:
        mesh, faces = equation.domain.triangulation(size)
        is_grid = equation.dim == 2 and isinstance(equation.domain, Box)
        supg = bool(self.supg)
        assembler = Assembler(Space.on(mesh, self.degree), equation, keeps_moments=supg)
        return solve_with(assembler, faces, self.load == "interpolated", supg, is_grid)


def solve_with(
    assembler: Assembler,
    faces: Faces,
    interpolate_load: bool = False,
    supg: bool = False,
    is_grid: bool = False,
) -> FemSolution:
    equation, space = assembler.equation, assembler.space
    system = assembler.system(faces, interpolate_load, supg)
    integrals = None
    if equation.ignores_constants:
        integrals = assembler.interpolated_load(Field.of(1, equation.dim))
    keys = partial(dissection_keys, space) if is_grid else None
    solved = nodal_values(system, assembler.data, equation.dim, integrals, keys)
    solution = FemSolution(space, solved.x)
    solution.is_galerkin = solved.is_accurate and not assembler.data.inaccurate
    return annotated(
        solution,
        solved.remarks(),
        assembler.data.remarks(space.mesh),
        peclet_remarks(equation, space.mesh),
    )


class FemP1(Fem):
    """Piecewise linear finite elements."""

    name, degree = "fem-p1", 1


class FemP2(Fem):
    """Piecewise quadratic finite elements."""

    name, degree = "fem-p2", 2


class FemP3(Fem):
    """Piecewise cubic finite elements."""

    name, degree = "fem-p3", 3


class FemP4(Fem):
    """Piecewise quartic finite elements."""

    name, degree = "fem-p4", 4


BY_DEGREE: dict[int, type[Fem]] = {1: FemP1, 2: FemP2, 3: FemP3, 4: FemP4}
