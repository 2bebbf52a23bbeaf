"""A third solver, and a problem for it: Galerkin's method with products of cosines.

Run this file, or install its folder and then: ogabench run bump --solver oga --solver cosine
"""

from dataclasses import dataclass

import numpy as np

import ogabench
from ogabench.problems.box import Box
from ogabench.problems.equation import Equation


@dataclass
class CosineSeries(ogabench.Solution):
    corner: np.ndarray
    frequencies: np.ndarray  # (modes, dim)
    coefficients: np.ndarray

    def __post_init__(self) -> None:
        self.dof, self.dim = self.frequencies.shape

    def basis(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values (points, modes) and gradients (points, dim, modes)."""
        cosines, slopes = [], []
        for x, frequencies in zip((points - self.corner).T, self.frequencies.T, strict=True):
            distinct, index = np.unique(frequencies, return_inverse=True)
            cosines.append(np.cos(np.outer(x, distinct))[:, index])
            slopes.append((-distinct * np.sin(np.outer(x, distinct)))[:, index])
        partials = [
            np.prod([*cosines[:axis], slope, *cosines[axis + 1 :]], axis=0)
            for axis, slope in enumerate(slopes)
        ]
        return np.prod(cosines, axis=0), np.stack(partials, axis=1)

    def evaluate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, gradients = np.empty(len(points)), np.empty(points.shape)
        for start in range(0, len(points), 256):
            part = slice(start, start + 256)
            values[part], gradients[part] = (
                b @ self.coefficients for b in self.basis(points[part])
            )
        return values, gradients


@dataclass(frozen=True)
class CosineSpectral(ogabench.Solver):
    """A cosine spectral method for boxes with natural boundary conditions."""

    name = "cosine"
    size_label = "modes an axis"

    points: int = 4  # Gauss points in each of `size` cells an axis

    def decline(self, equation: Equation) -> str | None:
        if not isinstance(equation.domain, Box) or equation.dim > 3:
            return "cosines need a box of up to three dimensions"
        if any(part.kind != "neumann" for part in equation.boundary):
            return "cosines suit Neumann conditions alone"
        return None

    def dof(self, equation: Equation, size: int) -> int:
        return size**equation.dim

    def solve(self, equation: Equation, size: int) -> CosineSeries:
        box = equation.domain
        modes = np.indices((size,) * equation.dim).reshape(equation.dim, -1).T
        frequencies = np.pi * modes / np.ptp(box.bounds, axis=1)
        series = CosineSeries(box.bounds[:, 0], frequencies, np.zeros(len(modes)))

        x, weights, _ = box.rule(size, self.points)
        values, gradients = series.basis(x)
        fluxes = (weights[:, None, None] * equation.A(x)) @ gradients
        matrix = np.tensordot(gradients, fluxes, ([0, 1], [0, 1]))
        matrix += (values.T * weights * equation.c(x)) @ values
        load = weights * equation.f(x) @ values
        for part in equation.boundary:
            x, weights, normals = box.boundary_rule(part.faces, size, self.points)
            load += weights * part.value(x, normals) @ series.basis(x)[0]
        series.coefficients = np.linalg.solve(matrix, load)
        return series


def bump() -> ogabench.Problem:
    return ogabench.Problem(
        "bump",
        description="Smooth and even about every face, which suits cosines.",
        box=[[0, 1], [0, 1]],
        c=1,
        exact="exp(cos(pi*x) * cos(2*pi*y))",
    )


if __name__ == "__main__":
    results = ogabench.run(bump(), ["oga", "fem-p2", CosineSpectral()], neurons=[16, 32, 64])
    print(results.frame[["solver", "dof", "l2", "h1", "seconds"]])
