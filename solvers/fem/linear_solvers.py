"""Solve a sparse system, perhaps indefinite, nonsymmetric or complex, and check its residual."""

import importlib.util
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numba
import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, gcrotmk, gmres, minres, splu
from threadpoolctl import threadpool_limits

from ...problems.machine_code import compiled

Array = np.ndarray
Matrix: TypeAlias = scipy.sparse.csr_array
_PARDISO_FROM = 2_000
_OWN_ORDER_FROM = 5_000
_ITERATIVE_FROM_3D = 3_000
_GENERAL_ITERATIVE_FROM_3D = 10_000
_DIRECT_FALLBACK_UP_TO = 100_000
# Residuals are backward errors: |b - A x| / (|b| + ||A| |x||), with rows and columns scaled.
_TARGET = 1e-13
_ACCEPTED = 1e-10
_MOST_ITERATIONS = 20_000


class Solved(NamedTuple):
    x: Array
    method: str
    residual: float

    @property
    def is_accurate(self) -> bool:
        return self.residual <= _ACCEPTED

    def remarks(self) -> tuple[list[str], list[str]]:
        """Warnings for the row, and entries for its details."""
        details = [f"linear_solver={self.method}", f"residual={self.residual:.0e}"]
        if self.is_accurate:
            return [], details
        return [f"{self.method} stopped at a relative residual of {self.residual:.1e}"], details


def methods(unknowns: int, dim: int | None, is_real_symmetric: bool = True) -> list[str]:
    """The linear solvers to try, in order. In 3D a factorisation fills in too much.

    With no `dim`, only factorisations.
    """
    if not is_real_symmetric:
        if dim == 3 and unknowns >= _GENERAL_ITERATIVE_FROM_3D:
            return ["gcrot", "splu"] if unknowns <= _DIRECT_FALLBACK_UP_TO else ["gcrot"]
        return ["splu", "splu-pivoting"]
    has_pardiso = unknowns >= _PARDISO_FROM and _pardiso() is not None
    direct = ["pardiso", "splu"] if has_pardiso else ["splu"]
    if dim == 3 and unknowns >= _ITERATIVE_FROM_3D:
        return ["minres", *direct] if unknowns <= _DIRECT_FALLBACK_UP_TO else ["minres"]
    return [*direct, "splu-pivoting"]


def solve(
    matrix: Matrix,
    load: Array,
    scale: Array,
    dim: int | None,
    order: Callable[[], Array] | None = None,
    is_symmetric: bool = True,
) -> Solved:
    """`scale` is a positive diagonal of about the matrix's size. The matrix is overwritten.

    `order` may give a better order of elimination than SuperLU's own.
    """
    if not load.any():
        return Solved(np.zeros_like(load), "none", 0.0)
    weights = 1 / np.sqrt(scale)
    _scale_symmetrically(matrix.indptr, matrix.indices, matrix.data, weights)
    best = Solved(np.zeros_like(load), "none", np.inf)
    solvers = dict(_METHODS)
    if order and len(load) >= _OWN_ORDER_FROM:
        solvers["splu"] = lambda matrix, load: _splu_in_order(matrix, load, order())
    for method in methods(len(load), dim, is_symmetric and not np.iscomplexobj(load)):
        try:
            x, residual = solvers[method](matrix, weights * load)
        except RuntimeError:  # an exactly singular factor; the next method may pivot past it
            continue
        if residual < best.residual:
            best = Solved(weights * x, method, residual)
        if best.is_accurate:
            break
    if not np.isfinite(best.residual):
        raise ArithmeticError("the finite element matrix is singular or not finite")
    return best


def preconditioned_gmres(
    operator: Callable[[Array], Array], inverse: Callable[[Array], Array], load: Array, most: int
) -> Solved:
    """`inverse` is near the operator's. The residual is the step that it gives, relative to x."""
    x, error = inverse(load), np.inf
    shape = (len(load), len(load))
    product = LinearOperator(shape, lambda v: inverse(operator(v.ravel())), dtype=x.dtype)
    restart = min(most, max(50, int(3e7 / len(load))), 500)
    while True:
        step = inverse(load - operator(x))
        length, earlier = np.linalg.norm(x) or 1.0, error
        error = float(np.linalg.norm(step) / length)
        if error <= _TARGET / 10 or most <= 0 or _ACCEPTED >= error > earlier / 4:
            return Solved(x, "gmres", error)
        tolerances = {"rtol": 1e-11, "atol": _TARGET / 30 * length}
        x = x + gmres(product, step, restart=restart, maxiter=1, **tolerances)[0]
        most -= restart // 2


def _refined(
    matrix: Matrix, load: Array, inverse: Callable[[Array, float], Array]
) -> tuple[Array, float]:
    """Iterative refinement. `inverse` is also told by what factor the residual has yet to fall."""
    x, residual, error = np.zeros_like(load), load, 1.0
    for _ in range(6):
        trial = x + inverse(residual, _TARGET / error)
        residual = load - matrix @ trial
        sizes = _product(matrix.indptr, matrix.indices, matrix.data, trial, True)
        reached = float(np.linalg.norm(residual) / (np.linalg.norm(load) + np.linalg.norm(sizes)))
        if not reached < error:
            return x, error if x.any() else np.inf
        x, has_stalled, error = trial, reached > error / 10, reached
        if error <= _TARGET or has_stalled:
            break
    return x, error


def factorised(matrix: Matrix, ordering: str = "MMD_AT_PLUS_A") -> Any:
    """SuperLU's factors of the transpose. Little pivoting and a symmetric order fill in less."""
    return splu(matrix.T, ordering, diag_pivot_thresh=1e-4, options={"SymmetricMode": True})


def _splu(matrix: Matrix, load: Array, factors: Any) -> tuple[Array, float]:
    return _refined(matrix, load, lambda right, _: factors.solve(right, "T"))


def _splu_in_order(matrix: Matrix, load: Array, order: Array) -> tuple[Array, float]:
    matrix = matrix[order][:, order]
    x, residual = _splu(matrix, load[order], factorised(matrix, "NATURAL"))
    return x[np.argsort(order)], residual


@cache
def _pardiso() -> Any:
    if importlib.util.find_spec("pypardiso") is None:
        return None
    try:
        solver = importlib.import_module("pypardiso.pardiso_wrapper").PyPardisoSolver(mtype=-2)
    except (ImportError, OSError):
        return None
    # Its defaults, but for one: they replace every pivot below 1e-8, which a high contrast has.
    own_settings, ordering, least_pivot_exponent, pivoting = 1, 2, 10, 21
    for option, value in {
        own_settings: 1,
        ordering: 2,
        least_pivot_exponent: 16,
        pivoting: 1,
    }.items():
        solver.set_iparm(option, value)
    return solver


def _with_pardiso(matrix: Matrix, load: Array) -> tuple[Array, float]:
    from pypardiso.pardiso_wrapper import PyPardisoError

    solver, upper = _pardiso(), scipy.sparse.csr_matrix(scipy.sparse.triu(matrix, format="csr"))
    try:
        solver.factorize(upper)
        return _refined(matrix, load, lambda right, _: solver.solve(upper, right))
    except PyPardisoError as error:
        raise RuntimeError(str(error)) from error
    finally:
        solver.free_memory(everything=True)


def _gcrot(matrix: Matrix, load: Array) -> tuple[Array, float]:
    def inverse(right: Array, reduction: float) -> Array:
        return gcrotmk(
            matrix, right, rtol=max(reduction, 1e-9), maxiter=_MOST_ITERATIONS // 30, m=30
        )[0]

    return _refined(matrix, load, inverse)


def _minres(matrix: Matrix, load: Array) -> tuple[Array, float]:
    """SciPy's stopping test can be far too hopeful, so it is restarted on the true residual."""
    parts = (matrix.indptr, matrix.indices, matrix.data)
    operator = LinearOperator(
        matrix.shape, lambda x: _product(*parts, x.ravel(), False), dtype=float
    )

    def inverse(right: Array, reduction: float) -> Array:
        # Its estimate of the matrix's norm includes that of the right-hand side.
        length = np.linalg.norm(right)
        options = {"rtol": min(reduction / 100, 1e-4), "maxiter": _MOST_ITERATIONS}
        return length * minres(operator, right / length, **options)[0]

    # Idle BLAS threads spin, and would take the cores from the product.
    with threadpool_limits(1, "blas"):
        return _refined(matrix, load, inverse)


_METHODS: dict[str, Callable[[Matrix, Array], tuple[Array, float]]] = {
    "splu": lambda matrix, load: _splu(matrix, load, factorised(matrix)),
    "splu-pivoting": lambda matrix, load: _splu(matrix, load, splu(matrix.T)),
    "pardiso": _with_pardiso,
    "minres": _minres,
    "gcrot": _gcrot,
}


@compiled(parallel=True, fastmath={"reassoc", "contract"})
def _product(starts: Array, columns: Array, entries: Array, x: Array, absolute: bool) -> Array:
    result = np.empty_like(x)
    for row in numba.prange(len(x)):
        total = 0.0
        for slot in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            term = entries[slot] * x[np.uint32(columns[slot])]
            total += abs(term) if absolute else term
        result[row] = total
    return result


@compiled()
def _scale_symmetrically(starts: Array, columns: Array, entries: Array, weights: Array) -> None:
    for row in range(len(weights)):
        for slot in range(starts[row], starts[row + 1]):
            entries[slot] *= weights[row] * weights[columns[slot]]


def warm_up_linear_solver(unknowns: int, dim: int) -> None:
    """PARDISO's first call loads several large libraries."""
    if "pardiso" in methods(unknowns, dim):
        _with_pardiso(scipy.sparse.eye_array(8, format="csr"), np.ones(8))
