"""The one place where errors are measured, on rules that no solver uses."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, Protocol

import numba
import numpy as np
from threadpoolctl import ThreadpoolController

from ogabench.problems.box import Box
from ogabench.problems.equation import Domain
from ogabench.problems.quadrature import Rule, simplex_rule, sobol_rule, tensor_rule
from ogabench.solvers.protocol import Solution

Array = np.ndarray
_THREADS = ThreadpoolController()
_GRID_CELLS = {1: 20011, 2: 211, 3: 37}
_SOBOL_POINTS = 2**18
_SOBOL_SEED = 2**40 + 1  # beyond any solver's
_LEAST_POINTS = 40_000


class Function(Protocol):
    def evaluate(self, points: Array) -> tuple[Array, Array]: ...


class Errors(NamedTuple):
    """Absolute errors; H1 is the full norm. Modulo the kernel: the least over u + kernel."""

    l2: float
    h1: float
    l2_mod_kernel: float | None = None
    h1_mod_kernel: float | None = None


class _Batch(NamedTuple):
    rule: Rule
    owner: Function | None = None  # the function whose values come ready
    jet: tuple[Array, Array] | None = None


def measure(
    domain: Domain, solution: Function, truth: Function, kernel: Sequence[Function] = ()
) -> Errors:
    def products(batch: _Batch) -> Array:
        """Gram matrices of the error and the kernel: of their values, then of their gradients."""
        jets = [
            batch.jet
            if function is batch.owner and batch.jet
            else function.evaluate(batch.rule.points)
            for function in (solution, truth, *kernel)
        ]
        _check_shapes(jets[0], batch.rule.points)
        result = np.zeros((2, len(jets) - 1, len(jets) - 1))
        for axis in range(-1, domain.dim):
            first, second, *rest = (jet[0] if axis < 0 else jet[1][:, axis] for jet in jets)
            rows = np.array([first - second, *rest])
            result[int(axis >= 0)] += (rows * batch.rule.weights) @ rows.T
        return result

    meshed = [f for f in (solution, truth) if isinstance(f, Solution) and f.mesh is not None]
    with _THREADS.limit(limits=1, user_api="blas"):
        if not meshed:
            total = sum(map(products, _grid_batches(domain)), np.zeros(1))
        else:
            finest = max(meshed, key=lambda f: len(f.mesh.cells) if f.mesh else 0)
            degree = max(function.degree for function in meshed)
            # A network's kernels have threads of their own.
            with ThreadPoolExecutor(numba.get_num_threads() if solution in meshed else 1) as pool:
                total = sum(
                    pool.map(lambda make: products(make()), _cell_batches(finest, degree)),
                    np.zeros(1),
                )
    grams = total[0], total[0] + total[1]
    l2, h1 = (math.sqrt(gram[0, 0]) for gram in grams)
    if not kernel or not math.isfinite(h1):
        return Errors(l2, h1)
    shifts = [np.linalg.solve(gram[1:, 1:], gram[0, 1:]) for gram in grams]
    least = [gram[0, 0] - gram[0, 1:] @ shift for gram, shift in zip(grams, shifts, strict=True)]
    if least[0] < 1e-10 * grams[0][0, 0]:
        # The difference has cancelled. Take the kernel's part out first, and measure again.
        rest = measure(domain, solution, _Shifted(truth, kernel, shifts[0]))
        return Errors(l2, h1, rest.l2, rest.h1)
    return Errors(l2, h1, math.sqrt(least[0]), math.sqrt(max(least[1], 0)))


class _Shifted(NamedTuple):
    function: Function
    kernel: Sequence[Function]
    factors: Array

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        jets = np.array(
            [np.column_stack(f.evaluate(points)) for f in (self.function, *self.kernel)]
        )
        total = np.tensordot(np.append(1, self.factors), jets, 1)
        return total[:, 0], total[:, 1:]


def _check_shapes(jet: tuple[Array, Array], points: Array) -> None:
    shapes = np.shape(jet[0]), np.shape(jet[1])
    if shapes != (points.shape[:1], points.shape):
        raise ValueError(f"evaluate must return shapes (count,) and (count, dim), not {shapes}")


def _grid_batches(domain: Domain) -> Iterator[_Batch]:
    if domain.dim > 3:
        rule = sobol_rule(domain.bounds, _SOBOL_POINTS, _SOBOL_SEED)
    elif isinstance(domain, Box):
        # Graded cells coincide with no solver's, whatever its options.
        rule = tensor_rule(domain.grid(_GRID_CELLS[domain.dim], grading=0.3), 3)
    else:
        rule = domain.rule({1: 10007, 2: 127, 3: 23}[domain.dim], 4)
    for start in range(0, len(rule.weights), 2**18):
        yield _Batch(Rule(rule.points[start : start + 2**18], rule.weights[start : start + 2**18]))


def _cell_batches(owner: Solution, degree: int) -> Iterator[Callable[[], _Batch]]:
    mesh = owner.mesh
    assert mesh is not None
    # One more point an axis than the finite element solver takes on such a mesh.
    points = degree + (3 if len(mesh.cells) <= 2000 else 2)
    parts = math.ceil((_LEAST_POINTS / len(mesh.cells)) ** (1 / mesh.dim) / points)
    unit = simplex_rule(mesh.dim, points, parts)

    def batch(cells: slice) -> _Batch:
        weights = np.outer(mesh.geometry(cells)[0], unit.weights).ravel()
        jet = owner.evaluate_on_cells(cells, unit.points)
        return _Batch(Rule(mesh.points(cells, unit.points), weights), owner, jet)

    step = max(1, 2**15 // len(unit.weights))
    return (partial(batch, slice(start, start + step)) for start in range(0, len(mesh.cells), step))
