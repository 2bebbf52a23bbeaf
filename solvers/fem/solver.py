"""The solvers fem-p1 to fem-p4."""

import contextlib
import itertools
import math
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import ClassVar, Literal

import numpy as np

from ...problems.box import Box
from ...problems.equation import Equation
from ...problems.geometry.mesh import Faces, Mesh
from ...problems.geometry.simplices import Simplices
from ...problems.language.fields import Field
from ..data import Data
from ..protocol import Solver, annotated
from . import linear_solvers
from .assembly import Assembler
from .dissection import dissection_keys
from .meshing import triangulate
from .solving import floats, nodal_values
from .space import HIGHEST_DEGREE, FemSolution, Space


@dataclass(frozen=True)
class Fem(Solver):
    """Lagrange elements. The size is the cells an axis of a box, or the parts of a mesh's edges."""

    degree: ClassVar[int]
    size_label = "1/h"

    load: Literal["quadrature", "interpolated"] = "quadrature"

    def decline(self, equation: Equation) -> str | None:
        if equation.dim > 3:
            return f"scikit-fem has no meshes in {equation.dim} dimensions"
        if self.degree > HIGHEST_DEGREE[equation.dim]:
            return "scikit-fem has no tetrahedral element above P2"
        return None

    def dof(self, equation: Equation, size: int) -> int:
        steps = self.degree * size
        if isinstance(equation.domain, Box):
            return (steps + 1) ** equation.dim
        counts = _entity_counts(equation.domain)
        return sum(count * math.comb(steps - 1, dim) for dim, count in enumerate(counts))

    def memory(self, equation: Equation, size: int) -> float:
        dof = self.dof(equation, size)
        # In 2D the factors dominate; in 3D, the matrix and the mesh.
        return dof * {1: 200, 2: 40 * math.log2(dof), 3: 450}[equation.dim]

    def h1_order(self, dim: int) -> float:
        return self.degree

    def warm_up(self, equation: Equation, size: int) -> None:
        with contextlib.suppress(ArithmeticError):  # one cell may happen to be singular
            self.solve(equation, 1)
        if "pardiso" in linear_solvers.methods(self.dof(equation, size), equation.dim):
            linear_solvers.warm_up_pardiso()

    def solve(self, equation: Equation, size: int) -> FemSolution:
        mesh, faces = triangulate(equation.domain, size)
        is_grid = equation.dim == 2 and isinstance(equation.domain, Box)
        data = Data(equation, self.degree)
        return solve_on(mesh, faces, data, self.load == "interpolated", is_grid)


def solve_on(
    mesh: Simplices, faces: Faces, data: Data, interpolate_load: bool = False, is_grid: bool = False
) -> FemSolution:
    equation, space = data.equation, Space.on(mesh, data.degree)
    assembler = Assembler(space, equation, data)
    system = assembler.system(faces, interpolate_load)
    integrals = None
    if floats(equation):
        integrals = assembler.interpolated_load(Field.of(1, equation.dim, {}))
    keys = partial(dissection_keys, space) if is_grid else None
    solved = nodal_values(system, equation.dim, integrals, keys)
    return annotated(FemSolution(space, solved.x), solved.remarks(), data.remarks(mesh))


@lru_cache(maxsize=8)
def _entity_counts(mesh: Mesh) -> list[int]:
    """The numbers of vertices, edges, triangles and tetrahedra."""
    cells = mesh.simplices.cells
    corners = [
        itertools.combinations(range(mesh.dim + 1), count + 1) for count in range(mesh.dim + 1)
    ]
    return [len(np.unique(np.vstack([cells[:, c] for c in group]), axis=0)) for group in corners]


class FemP1(Fem):
    """Piecewise linear finite elements."""

    name, degree = "fem-p1", 1


class FemP2(Fem):
    """Piecewise quadratic finite elements."""

    name, degree = "fem-p2", 2


class FemP3(Fem):
    """Piecewise cubic finite elements, in 1D and 2D."""

    name, degree = "fem-p3", 3


class FemP4(Fem):
    """Piecewise quartic finite elements, in 1D and 2D."""

    name, degree = "fem-p4", 4


BY_DEGREE: dict[int, type[Fem]] = {1: FemP1, 2: FemP2, 3: FemP3, 4: FemP4}
