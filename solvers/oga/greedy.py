"""The orthogonal greedy algorithm (Hong, Jia, Lee and Li, arXiv:2410.19122, section 2.3).

u_0 = 0,   g_n = argmax |a(u - u_(n-1), g)| over the dictionary,   u_n = P_n u,

where P_n is the Galerkin projection onto the span of g_1 .. g_n, and a(u, g) = (f, g).
"""

import time
from itertools import islice

from .galerkin import Galerkin
from .history import Step
from .interfaces import AnyForm, Dictionary

# If this many of the best neurons all lie in the span, the scores are only rounding errors.
_PATIENCE = 32


def grow(space: Galerkin[AnyForm], dictionary: Dictionary[AnyForm], size: int) -> bool:
    """Add neurons until there are `size`. False if no independent one is left before that."""
    while space.size < size:
        for neuron in islice(dictionary.ranked(space.form, space.residual), _PATIENCE):
            if space.extend(neuron.weights, neuron.bias):
                space.project(neuron)
                space.steps.append(Step(neuron, time.perf_counter()))
                break
        else:
            return False
    return True
