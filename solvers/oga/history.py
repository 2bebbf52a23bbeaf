"""The steps of a greedy run, as the columns of `Solution.history`."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..protocol import Solution
from .interfaces import Form
from .kernels import Candidate, Neurons

Array = np.ndarray


class Step(NamedTuple):
    neuron: Candidate  # as it was chosen; a later stage may move its kink a little
    ended: float  # by `time.perf_counter`


def columns(form: Form, steps: Sequence[Step]) -> dict[str, Array]:
    """The seconds are readings of the clock, until `timed` counts them from the run's start."""
    chosen = [step.neuron for step in steps]
    weights = np.array([neuron.weights for neuron in chosen]).reshape(-1, form.dim)
    biases = np.array([neuron.bias for neuron in chosen])
    weights, biases = form.placed(Neurons(weights, biases, form.power))
    return {
        "n": np.arange(1, len(steps) + 1),
        **{f"w{axis}": own for axis, own in enumerate(weights.T, start=1)},
        "bias": biases,
        "score": np.abs([neuron.score for neuron in chosen]),
        "seconds": np.array([step.ended for step in steps]),
    }


def timed(networks: Iterator[Solution]) -> Iterator[Solution]:
    """The networks of one run, with seconds that leave out the caller's time between them."""
    resumed, elapsed = [time.perf_counter()], [0.0]  # at the start of each stretch of the run
    for network in networks:
        if network.history is not None:
            readings = network.history["seconds"]
            stretch = np.searchsorted(resumed, readings, side="right") - 1
            seconds = readings - np.take(resumed, stretch) + np.take(elapsed, stretch)
            network.history = {**network.history, "seconds": seconds}
        elapsed.append(elapsed[-1] + time.perf_counter() - resumed[-1])
        yield network
        resumed.append(time.perf_counter())
