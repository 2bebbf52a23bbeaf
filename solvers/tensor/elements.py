"""The solver `fem-q`, and its solutions."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...problems.box import Box
from ...problems.equation import Equation
from ...problems.geometry.grid import Grid
from ..data import Data
from ..fem.streamlines import peclet_remarks
from ..protocol import EVERYTHING, Solution, Solver, annotated, rehearse, require_range
from .assembly import TensorSystem
from .solving import solve
from .space import TensorSpace, basis, contracted

Array = np.ndarray


@dataclass(frozen=True)
class FemQ(Solver):
    """Continuous tensor-product elements of any degree, on a box."""

    name = "fem-q"
    size_label = "1/h"

    handles = EVERYTHING

    degree: int = 4
    supg: bool | None = None

    def __post_init__(self) -> None:
        require_range("degree", self.degree, 1, 32)

    @property
    def kind(self) -> str:
        return "high-order" if self.degree > 2 else ""

    def decline(self, equation: Equation) -> str | None:
        if not isinstance(equation.domain, Box):
            return "tensor-product elements need a box; on a mesh, try fem-p4"
        if equation.dim > 3:
            return f"a grid in {equation.dim} dimensions is too large; try spectral"
        return None

    def dof(self, equation: Equation, size: int) -> int:
        return (self.degree * size + 1) ** equation.dim

    def memory(self, equation: Equation, size: int) -> float:
        dense = 8 * (self.degree + 1) ** equation.dim if self.supg else 0
        return 8.0 * (20 + dense) * self.dof(equation, size)

    def h1_order(self, dim: int) -> float:
        return self.degree

    def warm_up(self, equation: Equation, size: int) -> None:
        rehearse(FemQ(degree=2), equation, 2)

    def solve(self, equation: Equation, size: int) -> "TensorSolution":
        assert isinstance(equation.domain, Box)
        grid = Grid(tuple(equation.domain.grid(size)))
        space, data = TensorSpace(grid, self.degree), Data(equation, self.degree)
        solved = solve(TensorSystem(space, data, bool(self.supg)))
        remarks = solved.remarks(), data.remarks(grid), peclet_remarks(equation, grid)
        return annotated(TensorSolution(space, solved.x), *remarks)


@dataclass(eq=False)
class TensorSolution(Solution):
    """Its value is NaN outside the box."""

    space: TensorSpace
    coefficients: Array

    def __post_init__(self) -> None:
        self.dim, self.dof = self.space.grid.dim, self.space.size
        self.mesh, self.degree = self.space.grid, self.space.degree

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        grid, count = self.space.grid, self.degree + 1
        jets = np.empty((len(points), 1 + self.dim), self.coefficients.dtype)
        step = max(64, 2**19 // count**self.dim)
        for start in range(0, len(points), step):
            cells, local = grid.locate(points[start : start + step])
            own, index = np.unique(cells.clip(0), return_inverse=True)
            # Axis by axis; the first row is the value, and each axis adds its derivative.
            rows = self.coefficients[self.space.cell_dofs(own)][index, None]
            for x, widths in zip(local.T, grid.boxes(own)[1][index].T, strict=True):
                lines = rows.reshape(*rows.shape[:2], count, -1)
                slopes = basis(self.degree, x, is_slope=True) / widths[:, None]
                along = np.einsum("prnm,pn->prm", lines, basis(self.degree, x))
                rows = np.hstack([along, np.einsum("prnm,pn->prm", lines[:, :1], slopes)])
            jets[start : start + step] = np.where(cells[:, None] < 0, np.nan, rows[:, :, 0])
        return jets[:, 0], jets[:, 1:]

    def evaluate_on_cells(self, cells: Array, local: Array, points: Array) -> tuple[Array, Array]:
        nodal, widths = (
            self.coefficients[self.space.cell_dofs(cells)],
            self.space.grid.boxes(cells)[1],
        )
        nodes = [np.unique(x) for x in local]

        def sampled(slope: int | None) -> Array:
            tables = [basis(self.degree, x, axis == slope) for axis, x in enumerate(nodes)]
            return contracted(nodal, tables)

        gradients = [(sampled(axis) / widths[:, axis, None]).ravel() for axis in range(self.dim)]
        return sampled(None).ravel(), np.array(gradients).T

    def arrays(self) -> Mapping[str, Array]:
        return {
            "edges": np.array(self.space.grid.edges),
            "degree": np.array(self.degree),
            "coefficients": self.coefficients.reshape(self.space.shape),
        }
