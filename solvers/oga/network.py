"""A shallow network u(x) = sum_i coefficients_i max(0, weights_i . x + biases_i)^power."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..protocol import Solution
from .general_term import by_parts
from .kernels import Neurons, network_jets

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
        weights, biases = (np.array(a, dtype=float, order="C") for a in (self.weights, self.biases))
        neurons = Neurons(weights, biases, self.power)
        jets = by_parts(
            lambda factors: network_jets(neurons, np.array(factors, dtype=float), points),
            self.coefficients,
        )
        return jets[0], jets[1:].T

    def arrays(self) -> Mapping[str, Array]:
        return {
            "weights": self.weights,
            "biases": self.biases,
            "coefficients": self.coefficients,
            "power": np.array(self.power),
        }
