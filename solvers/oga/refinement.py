"""Local optimisation of the neuron that the scan chose."""

import numpy as np
from scipy.optimize import minimize

from .dictionary import Dictionary
from .form import Form, Functional
from .kernels import Candidate, Neurons

Array = np.ndarray


def refined(
    start: Candidate, dictionary: Dictionary, form: Form, residual: Functional
) -> Candidate:
    """Climb |score| over the unit sphere and the bias by a quasi-Newton method (L-BFGS).

    Slopes are central differences, all scored in one sweep. Their step is a fraction of the
    kinks' spacing, which smooths the roughness that single quadrature points give the score.
    """
    best = start
    (low,), (high,) = dictionary.extents(start.weights[None])
    unit = (high - low) / (dictionary.biases - 1)
    stencil = np.vstack([np.zeros(form.dim + 1), np.eye(form.dim + 1), -np.eye(form.dim + 1)]) / 4

    def objective(parameters: Array) -> tuple[float, Array]:
        nonlocal best
        moved = unit * (parameters + stencil)
        weights = start.weights + moved[:, 1:]
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        neurons = Neurons(weights, start.bias + moved[:, 0], form.power)
        scores = form.pair(residual, neurons)
        if abs(scores[0]) > abs(best.score):
            best = Candidate(weights[0], neurons.biases[0], scores[0])
        gains = np.abs(scores / start.score)
        forward, backward = np.split(gains[1:], 2)
        return -gains[0], -2 * (forward - backward)

    # The kink stays in its range: beyond the domain, the score grows with the bias alone.
    limits = sorted([(-high - start.bias) / unit, (-low - start.bias) / unit, 0])
    bounds = [(limits[0], limits[-1])] + [(None, None)] * form.dim
    options = {"maxfun": max(8, 3 * form.dim), "maxls": 8, "ftol": 1e-5}
    origin = np.zeros(form.dim + 1)
    minimize(objective, origin, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return best
