"""Solve a linear system, perhaps indefinite, nonsymmetric or complex, and check its residual.

Every solve is judged by its true residual, |b - A x| / (|b| + ||A| |x||), with rows and columns
scaled by the diagonal. The error in x can be that times the condition number, which grows with the
contrast of the coefficients. So the higher the contrast, the smaller the residual must be.
"""

import importlib.util
from collections.abc import Callable
from functools import cache, partial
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
_MOST_ITERATIONS = 20_000
_ROUNDING = 2e-15  # a residual that a sound factorisation always reaches
_FACTORISED_FROM_CONTRAST = 1e4  # beyond it, iterating to rounding is slow, and proves little
_LAST_STEP = 1e-14  # of the solution's size: spectral methods converge so far


def _target(contrast: float) -> float:
    """The residual at which an iteration stops."""
    return max(1e-13 / contrast, _ROUNDING / 10)


def _accepted(contrast: float, is_iterative: bool) -> float:
    """The largest residual that needs neither another method nor a warning."""
    residual = min(1e-10, 1e-8 / contrast)
    return residual if is_iterative else max(residual, _ROUNDING)


def prefers_factors(contrast: float) -> bool:
    return contrast > _FACTORISED_FROM_CONTRAST


class Solved(NamedTuple):
    x: Array
    method: str
    residual: float
    is_accurate: bool = True

    def remarks(self) -> tuple[list[str], list[str]]:
        """Warnings for the row, and entries for its details."""
        details = [f"linear_solver={self.method}", f"residual={self.residual:.0e}"]
        warning = (
            f"the linear solver ({self.method}) stopped at a relative residual of"
            f" {self.residual:.1e}, too large for these coefficients, so the error may be its own"
            " and not the method's; try a smaller size, which is solved directly"
        )
        return [] if self.is_accurate else [warning], details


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
    contrast: float = 1.0,
) -> Solved:
    """`scale` is a positive diagonal of about the matrix's size. The matrix is overwritten.

    `order` may give a better order of elimination than SuperLU's own.
    """
    if not load.any():
        return Solved(np.zeros_like(load), "none", 0.0)
    weights = 1 / np.sqrt(scale)
    _scale_symmetrically(matrix.indptr, matrix.indices, matrix.data, weights)
    best = Solved(np.zeros_like(load), "none", np.inf, False)
    solvers = dict(_METHODS)
    if order and len(load) >= _OWN_ORDER_FROM:
        solvers["splu"] = partial(_splu_in_order, order)
    chosen = methods(len(load), dim, is_symmetric and not np.iscomplexobj(load))
    if prefers_factors(contrast):
        chosen = [method for method in chosen if method not in _ITERATIVE] or chosen
    for method in chosen:
        try:
            x, residual = solvers[method](matrix, weights * load, _target(contrast))
        except RuntimeError:  # an exactly singular factor; the next method may pivot past it
            continue
        is_accurate = residual <= _accepted(contrast, method in _ITERATIVE)
        if is_accurate or residual < best.residual:
            best = Solved(weights * x, method, residual, is_accurate)
        if is_accurate:
            break
    if not np.isfinite(best.residual):
        raise ArithmeticError("the finite element matrix is singular or not finite")
    return best


def preconditioned_gmres(
    operator: Callable[[Array], Array],
    inverse: Callable[[Array], Array],
    load: Array,
    scale: Array,
    most: int,
    contrast: float,
    is_exact_inverse: bool = False,
) -> Solved:
    """For an operator with no matrix. `inverse` is near its inverse, and `scale` its diagonal."""
    x, weights, shape = inverse(load), 1 / np.sqrt(scale), (len(load), len(load))
    product = LinearOperator(shape, lambda v: inverse(operator(v.ravel())), dtype=x.dtype)
    restart, earlier = min(most, max(50, int(3e7 / len(load))), 500), np.inf
    while True:
        residual = load - operator(x)
        # The entries in a row of a stiffness matrix add up to at least twice its diagonal in size.
        size = np.linalg.norm(weights * load) + 2 * np.linalg.norm(x / weights)
        error, step = float(np.linalg.norm(weights * residual) / (size or 1.0)), inverse(residual)
        change = float(np.linalg.norm(step) / (np.linalg.norm(x) or 1.0))
        excess = max(error / _target(contrast), change / _LAST_STEP)
        is_accurate = error <= _accepted(contrast, not is_exact_inverse)
        if not excess > 1 or most <= 0 or (is_accurate and excess > earlier / 4):
            return Solved(x, "gmres", error, is_accurate)
        reduction = max(1 / (3 * excess), 1e-11)
        x = x + gmres(product, step, rtol=reduction, restart=restart, maxiter=1)[0]
        most, earlier = most - restart // 2, excess


def _refined(
    matrix: Matrix, load: Array, target: float, inverse: Callable[[Array, float], Array]
) -> tuple[Array, float]:
    """Iterative refinement. `inverse` is also told by what factor the residual has yet to fall."""
    x, residual, error = np.zeros_like(load), load, 1.0
    for _ in range(6):
        trial = x + inverse(residual, target / error)
        residual = load - matrix @ trial
        sizes = _product(matrix.indptr, matrix.indices, matrix.data, trial, True)
        reached = float(np.linalg.norm(residual) / (np.linalg.norm(load) + np.linalg.norm(sizes)))
        if not reached < error:
            return x, error if x.any() else np.inf
        x, has_stalled, error = trial, reached > error / 10, reached
        if error <= target or has_stalled:
            break
    return x, error


def factorised(matrix: Matrix, ordering: str = "MMD_AT_PLUS_A") -> Any:
    """SuperLU's factors of the transpose. Little pivoting and a symmetric order fill in less."""
    return splu(matrix.T, ordering, diag_pivot_thresh=1e-4, options={"SymmetricMode": True})


def _splu(matrix: Matrix, load: Array, target: float, factors: Any) -> tuple[Array, float]:
    return _refined(matrix, load, target, lambda right, _: factors.solve(right, "T"))


def _splu_in_order(
    ordering: Callable[[], Array], matrix: Matrix, load: Array, target: float
) -> tuple[Array, float]:
    order = ordering()
    matrix = matrix[order][:, order]
    x, residual = _splu(matrix, load[order], target, factorised(matrix, "NATURAL"))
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


def _with_pardiso(matrix: Matrix, load: Array, target: float) -> tuple[Array, float]:
    from pypardiso.pardiso_wrapper import PyPardisoError

    solver, upper = _pardiso(), scipy.sparse.csr_matrix(scipy.sparse.triu(matrix, format="csr"))
    try:
        solver.factorize(upper)
        return _refined(matrix, load, target, lambda right, _: solver.solve(upper, right))
    except PyPardisoError as error:
        raise RuntimeError(str(error)) from error
    finally:
        solver.free_memory(everything=True)


def _gcrot(matrix: Matrix, load: Array, target: float) -> tuple[Array, float]:
    def inverse(right: Array, reduction: float) -> Array:
        return gcrotmk(
            matrix, right, rtol=max(reduction, 1e-9), maxiter=_MOST_ITERATIONS // 30, m=30
        )[0]

    return _refined(matrix, load, target, inverse)


def _minres(matrix: Matrix, load: Array, target: float) -> tuple[Array, float]:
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
        return _refined(matrix, load, target, inverse)


_ITERATIVE = ("minres", "gcrot")
_METHODS: dict[str, Callable[[Matrix, Array, float], tuple[Array, float]]] = {
    "splu": lambda matrix, load, target: _splu(matrix, load, target, factorised(matrix)),
    "splu-pivoting": lambda matrix, load, target: _splu(matrix, load, target, splu(matrix.T)),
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
        _with_pardiso(scipy.sparse.eye_array(8, format="csr"), np.ones(8), _ROUNDING)
