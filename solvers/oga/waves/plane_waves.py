"""A sum of plane waves, and its evaluation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ....problems.machine_code import compiled
from ...protocol import Solution

Array = np.ndarray
_SINE = tuple((-1) ** m / math.factorial(2 * m + 1) for m in reversed(range(8)))
_COSINE = tuple((-1) ** m / math.factorial(2 * m) for m in reversed(range(9)))


@dataclass(eq=False)
class PlaneWaves(Solution):
    """sum(coefficients * g(wavevectors . x + phases)); g is cos, or if complex exp(i .)."""

    wavevectors: Array
    phases: Array
    coefficients: Array

    def __post_init__(self) -> None:
        self.dim = self.wavevectors.shape[1]
        self.dof = (self.dim + 1) * len(self.phases)

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        slopes = np.column_stack([np.ones(len(self.phases)), 1j * self.wavevectors])
        factors = np.ascontiguousarray(self.coefficients[:, None] * slopes)
        on_cosines, on_sines = factors.view(float), (1j * factors).view(float)
        jets = np.empty((len(points), 1 + self.dim), complex)
        step = max(1, 2**15 // max(len(factors), 1))
        for start in range(0, len(points), step):
            angles = points[start : start + step] @ self.wavevectors.T + self.phases
            cosines, sines = (
                own.reshape(angles.shape) for own in cosines_and_sines(angles.ravel())
            )
            jets.view(float)[start : start + step] = cosines @ on_cosines + sines @ on_sines
        values = jets if np.iscomplexobj(self.coefficients) else jets.real
        return values[:, 0], values[:, 1:]

    def arrays(self) -> Mapping[str, Array]:
        return {
            "wavevectors": self.wavevectors,
            "phases": self.phases,
            "coefficients": self.coefficients,
        }


@compiled(nogil=True, fastmath={"contract"})
def cosines_and_sines(angles: Array) -> tuple[Array, Array]:
    """From Taylor's series at a quarter of the angle: unlike NumPy's, this loop vectorises."""
    cosines, sines = np.empty(len(angles)), np.empty(len(angles))
    for i in range(len(angles)):
        turns = angles[i] * (0.5 / np.pi)
        x = (turns - np.rint(turns)) * (np.pi / 2)
        cosine = sine = 0.0
        for term in _SINE:
            sine = sine * (x * x) + term
        for term in _COSINE:
            cosine = cosine * (x * x) + term
        sine *= x
        for _ in range(2):
            cosine, sine = (cosine - sine) * (cosine + sine), 2 * cosine * sine
        cosines[i], sines[i] = cosine, sine
    return cosines, sines
