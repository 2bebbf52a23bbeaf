"""The one place where errors are measured, on rules that no solver uses."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, Protocol

import numba
import numpy as np
from threadpoolctl import ThreadpoolController

from ogabench.problems.box import Box
from ogabench.problems.equation import Domain
from ogabench.problems.geometry.quadrature import Rule, simplex_rule, sobol_rule, tensor_rule
from ogabench.solvers.protocol import Solution

Array = np.ndarray
_THREADS = ThreadpoolController()
_GRID_CELLS = {1: 20011, 2: 211, 3: 37}
_SOBOL_POINTS = 2**18
_SOBOL_SEED = 2**40 + 1  # beyond any solver's
_LEAST_POINTS = 40_000
_MOST_HEAVY_CELLS = 256
_POINTS_ON_HEAVY_CELLS = 2**17


class Function(Protocol):
    def evaluate(self, points: Array) -> tuple[Array, Array]: ...


class Errors(NamedTuple):
    """Absolute errors; H1 is the full norm. Modulo the kernel: the least over u + kernel."""

    l2: float
    h1: float
    l2_mod_kernel: float | None = None
    h1_mod_kernel: float | None = None

    @property
    def compared(self) -> tuple[float, float]:
        """The L2 and H1 errors by which solvers are judged: modulo the kernel, if there is one."""
        if self.l2_mod_kernel is None or self.h1_mod_kernel is None:
            return self.l2, self.h1
        return self.l2_mod_kernel, self.h1_mod_kernel


class _Batch(NamedTuple):
    rule: Rule
    owner: Function | None = None  # the function whose values come ready
    jet: tuple[Array, Array] | None = None


class _Products(NamedTuple):
    grams: Array  # of the error and the kernel: of their values, then of their gradients
    shares: Array  # each point's part of the squared H¹ error


def measure(
    domain: Domain, solution: Function, truth: Function, kernel: Sequence[Function] = ()
) -> Errors:
    def products(batch: _Batch) -> _Products:
        jets = [
            batch.jet
            if function is batch.owner and batch.jet
            else function.evaluate(batch.rule.points)
            for function in (solution, truth, *kernel)
        ]
        _check_shapes(jets[0], batch.rule.points)
        result = np.zeros((2, len(jets) - 1, len(jets) - 1))
        squares = np.zeros(len(batch.rule.weights))
        for axis in range(-1, domain.dim):
            first, second, *rest = (jet[0] if axis < 0 else jet[1][:, axis] for jet in jets)
            rows = np.array([first - second, *rest])
            result[int(axis >= 0)] += (rows * batch.rule.weights) @ rows.T
            squares += rows[0] ** 2
        return _Products(result, squares * batch.rule.weights)

    meshed = [f for f in (solution, truth) if isinstance(f, Solution) and f.mesh is not None]
    with _THREADS.limit(limits=1, user_api="blas"):
        if not meshed:
            total = sum((products(batch).grams for batch in _grid_batches(domain)), np.zeros(1))
        else:
            finest = max(meshed, key=lambda f: len(f.mesh.cells) if f.mesh else 0)
            degree = max(function.degree for function in meshed)
            # A network's kernels have threads of their own.
            with ThreadPoolExecutor(numba.get_num_threads() if solution in meshed else 1) as pool:
                total = _over_mesh(finest, degree, products, pool)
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


def _over_mesh(
    owner: Solution, degree: int, products: Callable[[_Batch], _Products], pool: ThreadPoolExecutor
) -> Array:
    mesh = owner.mesh
    assert mesh is not None
    # One more point an axis than the finite element solver takes on such a mesh.
    points = degree + (3 if len(mesh.cells) <= 2000 else 2)

    def integrate(cells: Array, least_points: float) -> tuple[Array, Array]:
        """The Gram matrices over these cells, and each cell's part of the squared error."""
        unit = simplex_rule(mesh.dim, points, math.ceil(least_points ** (1 / mesh.dim) / points))

        def on_chunk(chunk: Array) -> tuple[Array, Array]:
            weights = np.outer(mesh.geometry(chunk)[0], unit.weights).ravel()
            jet = owner.evaluate_on_cells(chunk, unit.points)
            result = products(_Batch(Rule(mesh.points(chunk, unit.points), weights), owner, jet))
            return result.grams, result.shares.reshape(len(chunk), -1).sum(axis=1)

        step = max(1, 2**15 // len(unit.weights))
        chunks = np.split(cells, range(step, len(cells), step))
        grams, shares = zip(*pool.map(on_chunk, chunks), strict=True)
        return np.sum(grams, axis=0), np.concatenate(shares)

    usual = _LEAST_POINTS / len(mesh.cells)
    total, shares = integrate(np.arange(len(mesh.cells)), usual)
    # At a singularity a few cells hold much of the error, and Gauss points miss a tenth of it.
    heavy = np.flatnonzero(shares > 10 * shares.mean())
    heavy = heavy[np.argsort(shares[heavy])[-_MOST_HEAVY_CELLS:]]
    if shares[heavy].sum() > 0.05 * shares.sum():
        total += integrate(heavy, _POINTS_ON_HEAVY_CELLS / len(heavy))[0]
        total -= integrate(heavy, usual)[0]
    return total
