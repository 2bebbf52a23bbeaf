"""The solver `oga-plus`: more accuracy from the same number of neurons."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dger

from ....problems.equation import Equation
from ....problems.geometry.quadrature import Rule
from ...protocol import Solution, require_range
from ..form import ReluForm
from ..galerkin import Galerkin
from ..safeguards.stages import ReluTraining
from ..solver import Oga
from .relocation import relocated
from .steadying import steadied

Array = np.ndarray


@dataclass(frozen=True)
class OgaPlus(Oga):
    """OGA, then rounds of growing past the size, pruning back, and moving the neurons."""

    name = "oga-plus"
    is_incremental = False

    rounds: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range("rounds", self.rounds, 1, 1000)

    def memory(self, equation: Equation, size: int) -> float:
        return super().memory(equation, size) + 8.0 * 5 * (_judge_size(size) ** 2 - size**2)

    def solve_all(self, equation: Equation, sizes: Sequence[int]) -> Iterator[Solution]:
        settings = self.resolved(equation, max(sizes))
        for size in sizes:
            yield from Oga.solve_all(settings.for_size(equation, size), equation, [size])

    def training(self, equation: Equation, capacity: int) -> ReluTraining:
        return super().training(equation, _judge_size(capacity))

    def _train(self, training: ReluTraining, size: int) -> Solution:
        candidates = [training.advance(size)]
        largest = candidates[0]
        for _ in range(self.rounds):
            grown = training.advance(_overgrown(size))
            if len(training.kept.coefficients) <= size:
                break
            largest = grown
            if len(training.kept.coefficients) < training.space.size:
                training.restart(training.kept.neurons)
            space, target = steadied(training.space)
            kept, coefficients = survivors(space, target, size)
            neurons = space.neurons().subset(kept)
            if space.form.dim <= 3:  # beyond, the Gauss-Newton matrix costs too many sweeps
                neurons = relocated(
                    space.form, neurons, coefficients, space.neurons(), target @ space.basis
                )
            pruned = training.restart(neurons)
            if not training.stop_reason:
                candidates.append(pruned)
        if _judge_size(size) > _overgrown(size):
            largest = max(largest, training.advance(_judge_size(size)), key=lambda u: u.dof)
        # The larger network stands in for the solution. The plain greedy one competes too.
        rule = training.space.form.volume_rule
        length = training.space.form.equation.domain.size
        best = candidates[int(np.argmin(_h1_distances(candidates, largest, rule, length)))]
        best.history = candidates[0].history  # pruning and moving are no greedy steps
        return best


def _overgrown(size: int) -> int:
    return size + max(4, size // 2)


def _judge_size(size: int) -> int:
    """Before a wave is resolved, a few more neurons may be no nearer to the solution."""
    return max(_overgrown(size), size + 64)


def survivors(space: Galerkin[ReluForm], coordinates: Array, count: int) -> tuple[Array, Array]:
    """Drop, one by one, the neuron whose loss moves the solution least.

    Returns the indices of those left, and their coefficients in the best approximation.
    """
    # Column j is, in the orthonormal basis, the functional that reads off neuron j's coefficient.
    duals, coordinates = np.array(space.basis, order="F"), coordinates.copy()
    is_kept, may_go = np.ones(space.size, bool), ~space.neurons().is_constant
    for _ in range(space.size - count):
        lengths = np.sqrt(np.einsum("ij,ij->j", duals, duals)).clip(1e-300)
        losses = np.abs(coordinates @ duals) / lengths
        weakest = np.argmin(np.where(is_kept & may_go, losses, np.inf))
        lost = duals[:, weakest] / lengths[weakest]
        coordinates -= lost * (lost @ coordinates)
        duals = dger(-1.0, lost, lost @ duals, a=duals, overwrite_a=True)
        is_kept[weakest] = False
    return np.flatnonzero(is_kept), (coordinates @ space.basis)[is_kept]


def _h1_distances(
    networks: Sequence[Solution], target: Solution, rule: Rule, length: float
) -> list[float]:
    """Squared. Values are divided by the domain's length, so that its unit does not matter."""
    units = np.append(length, np.ones(target.dim))
    jets = np.column_stack(target.evaluate(rule.points))
    gaps = (np.column_stack(network.evaluate(rule.points)) - jets for network in networks)
    return [float(rule.weights @ (np.abs(gap / units) ** 2).sum(axis=1)) for gap in gaps]
