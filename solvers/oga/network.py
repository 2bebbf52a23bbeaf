"""A shallow network u(x) = sum_i coefficients_i max(0, weights_i . x + biases_i)^power."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ogabench.solvers.oga import block_kernels as kernels
from ogabench.solvers.oga.cloud import BLOCK, Cloud, block_order, blocked, monomials, padded
from ogabench.solvers.oga.neurons import Neurons
from ogabench.solvers.protocol import Solution

Array = np.ndarray


@dataclass(eq=False)
class Network(Solution):
    weights: Array
    biases: Array
    coefficients: Array
    power: int

    def __post_init__(self) -> None:
        self.dim = self.weights.shape[1]
        self.dof = (self.dim + 1) * len(self.biases)

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        jets = np.full((self.dim + 1, len(points)), np.nan)
        finite = np.flatnonzero(np.isfinite(points.sum(axis=1)))
        if len(finite):
            order = padded(finite[block_order(points[finite])])
            cloud = Cloud.of(blocked(points[order]))
            field = np.zeros((len(cloud.points), self.dim + 1, BLOCK))
            no_form = kernels.Coefficients(field[0], field, field, field, False)
            weights, biases, factors = (
                np.array(array, dtype=float, order="C")
                for array in (self.weights, self.biases, self.coefficients)
            )
            neurons = Neurons(weights, biases, self.power)
            table = monomials(self.dim, self.power)
            kernels.sweep(kernels.EVALUATE, cloud, table, no_form, neurons, factors, field)
            jets[:, order] = field.transpose(1, 0, 2).reshape(self.dim + 1, -1)
        return jets[0], jets[1:].T

    def arrays(self) -> Mapping[str, Array]:
        return {
            "weights": self.weights,
            "biases": self.biases,
            "coefficients": self.coefficients,
            "power": np.array(self.power),
        }
