"""Move all neurons at once, to bring a network closer to a larger one in the inner product.

The distance is minimised over weights, biases and coefficients by L-BFGS, in variables that the
damped Gauss-Newton matrix makes round. That matrix takes a sweep for each parameter, but each
iteration only one.
"""

import numpy as np
import scipy.linalg
from scipy.optimize import minimize

from ..form import ReluForm
from ..kernels import Neurons

Array = np.ndarray
_NUDGE = 1e-4  # for derivatives by differences
_TRUSTED_MOVE = 0.02
_ITERATIONS = 60


def relocated(
    form: ReluForm, start: Neurons, coefficients: Array, target: Neurons, target_coefficients: Array
) -> Neurons:
    n, dim = start.weights.shape
    # A neuron has dim ways to move: its bias, and the directions at right angles to its weights.
    moves = np.zeros((dim, n, dim + 1))
    moves[0, :, dim] = 1
    moves[1:, :, :dim] = np.linalg.svd(start.weights[:, None])[2][:, 1:].swapaxes(0, 1)
    moves[:, start.is_constant] = 0
    origin = np.column_stack([start.weights, start.biases])
    fixed = np.column_stack([target.weights, target.biases])

    def neurons(*groups: Array) -> Neurons:
        rows = np.vstack(groups)
        return Neurons(rows[:, :dim].copy(), rows[:, dim].copy(), start.power)

    # The real and imaginary parts are two networks that share their neurons.
    parts, target_parts = (_parts(own) for own in (coefficients, target_coefficients))
    linear = parts.size

    def placed(step: Array) -> Array:
        return origin + np.einsum("mn,mnp->np", step[linear:].reshape(dim, n), moves)

    def distance(step: Array) -> tuple[float, Array]:
        """Half the squared distance, and its gradient by the coefficients and the moves."""
        rows, value, gradient = placed(step), 0.0, np.zeros_like(step)
        every = neurons(rows, *(rows + _NUDGE * moves), fixed)
        for part, weights in enumerate(parts + step[:linear].reshape(parts.shape)):
            factors = np.concatenate([weights, np.zeros(n * dim), -target_parts[part]])
            inner = form.inner(every, factors)
            slopes = weights * (inner[n : n + n * dim].reshape(dim, n) - inner[:n]) / _NUDGE
            value += factors @ inner / 2
            gradient[part * n : part * n + n] = inner[:n]
            gradient[linear:] += slopes.ravel()
        return value, gradient

    initial = distance(np.zeros(linear + n * dim))[0]
    if not initial > 0:
        return start
    matrix = _gauss_newton(form, neurons(origin, *(origin + _NUDGE * moves)), parts)
    trust = np.repeat([0, initial / n / _TRUSTED_MOVE**2], [linear, n * dim])
    damping = 1e-13 * np.diag(matrix) + trust
    for _ in range(6):
        factor, failure = scipy.linalg.lapack.dpotrf(matrix + np.diag(damping))
        if not failure:
            break
        damping *= 30
    else:
        return start
    factor /= np.sqrt(initial)

    def objective(variables: Array) -> tuple[float, Array]:
        value, gradient = distance(scipy.linalg.blas.dtrsv(factor, variables))
        return value / initial, scipy.linalg.blas.dtrsv(factor, gradient, trans=1) / initial

    options = {"maxfun": _ITERATIONS, "ftol": 1e-4}
    result = minimize(
        objective, np.zeros(len(matrix)), jac=True, method="L-BFGS-B", options=options
    )
    rows = placed(scipy.linalg.blas.dtrsv(factor, result.x))
    lengths = np.where(start.is_constant, 1, np.linalg.norm(rows[:, :dim], axis=1))
    return neurons(rows / lengths[:, None])


def _parts(values: Array) -> Array:
    return np.array([values.real, values.imag] if np.iscomplexobj(values) else [values])


def _gauss_newton(form: ReluForm, nudged: Neurons, parts: Array) -> Array:
    """Inner products of the network's derivatives, from those of its neurons and nudged copies."""
    n, count = parts.shape[1], len(nudged.biases)
    gram = np.zeros((count, count))
    for row in range(count):
        last = (np.arange(row + 1) == row).astype(float)
        leading = nudged.subset(np.arange(row + 1))
        gram[row, : row + 1] = gram[: row + 1, row] = form.inner(leading, last)
    for _ in range(2):
        blocks = gram.reshape(-1, n, count)
        blocks[1:] = (blocks[1:] - blocks[0]) / _NUDGE
        gram = np.ascontiguousarray(gram.T)
    scales = np.tile(parts, count // n - 1)  # a move's effect grows with its neuron's coefficient
    coupling = np.vstack([gram[:n, n:] * scale for scale in scales])
    linear = np.kron(np.eye(len(parts)), gram[:n, :n])
    return np.block([[linear, coupling], [coupling.T, gram[n:, n:] * (scales.T @ scales)]])
