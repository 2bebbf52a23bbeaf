"""The types that pass between the dictionary, the kernels and the Galerkin solver."""

from typing import NamedTuple

import numpy as np

Array = np.ndarray


class Neurons(NamedTuple):
    """The functions max(0, weights . x + biases)^power."""

    weights: Array
    biases: Array
    power: int

    @property
    def is_constant(self) -> Array:
        return np.abs(self.weights).sum(axis=1) == 0

    def joined(self, others: "Neurons") -> "Neurons":
        weights = np.vstack([self.weights, others.weights])
        return Neurons(weights, np.append(self.biases, others.biases), self.power)

    def subset(self, indices: Array) -> "Neurons":
        return Neurons(self.weights[indices], self.biases[indices], self.power)


class Candidate(NamedTuple):
    weights: Array
    bias: float
    score: float  # the residual, paired with this neuron
