"""Local optimisation of the neuron that the scan chose."""

import numpy as np
from scipy.optimize import minimize

from .form import ReluForm
from .interfaces import Functional
from .kernels import Candidate, Neurons

Array = np.ndarray


def refined(start: Candidate, form: ReluForm, residual: Functional, kinks: Array) -> Candidate:
    """Climb |score| over the unit sphere and the bias by L-BFGS, within these even `kinks`."""
    best, low, high = start, kinks[0], kinks[-1]
    unit = (high - low) / (len(kinks) - 1)

    def objective(parameters: Array) -> tuple[float, Array]:
        nonlocal best
        bias, weights = start.bias + unit * parameters[0], start.weights + unit * parameters[1:]
        length = np.linalg.norm(weights)
        weights /= length
        if form.has_slopes:
            score, *rises = form.slopes(residual, weights, bias)
        else:
            score, *rises = _differences(form, residual, weights, bias, unit / 4)
        if abs(score) > abs(best.score):
            best = Candidate(weights, bias, score)
        slopes = (np.array(rises) * np.sign(score).conjugate()).real
        slopes[1:] = (slopes[1:] - (slopes[1:] @ weights) * weights) / length
        return -abs(score / start.score), -unit / abs(start.score) * slopes

    # The kink stays in its range: beyond the domain, the score grows with the bias alone.
    limits = sorted([(-high - start.bias) / unit, (-low - start.bias) / unit, 0])
    bounds = [(limits[0], limits[-1])] + [(None, None)] * form.dim
    options = {"maxfun": max(8, 3 * form.dim), "maxls": 8, "ftol": 1e-5}
    origin = np.zeros(form.dim + 1)
    minimize(objective, origin, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return best


def _differences(
    form: ReluForm, residual: Functional, weights: Array, bias: float, step: float
) -> Array:
    """As `ReluForm.slopes`, by central differences, all scored in one sweep.

    Their step smooths the roughness that single quadrature points give the score.
    """
    steps = step * np.eye(form.dim + 1)
    moves = np.vstack([0 * steps[0], steps, -steps])
    scores = form.pair(residual, Neurons(weights + moves[:, 1:], bias + moves[:, 0], form.power))
    forward, backward = np.split(scores[1:], 2)
    return np.append(scores[0], (forward - backward) / (2 * step))
