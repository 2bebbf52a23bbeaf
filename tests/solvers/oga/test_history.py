import itertools

import numpy as np
import pytest

from ogabench import Problem, get_problem, get_solver
from ogabench.solvers.oga import history

BOX = [[1, 3], [-1, 0.5]]


def test_each_row_is_the_neuron_chosen_and_its_score():
    problem = Problem("p", box=BOX, c=1, exact="cos(pi*x) * cos(2*pi*(y + 1)/3) + 2")
    before, network = get_solver("oga[cells=30]").solve_all(problem.equation, [11, 12])
    steps = network.history
    assert list(steps) == ["n", "w1", "w2", "bias", "score", "seconds"]
    assert steps["n"].tolist() == list(range(1, 13))
    assert np.column_stack([steps["w1"], steps["w2"]]) == pytest.approx(network.weights)
    assert steps["bias"] == pytest.approx(network.biases)
    points, weights, _ = problem.equation.domain.rule(30, 2)
    (u, slopes), w = before.evaluate(points), network.weights[-1]
    ramp = np.maximum(points @ w + network.biases[-1], 0)
    score = weights @ ((problem.equation.f(points) - u) * ramp**2 - 2 * ramp * (slopes @ w))
    assert steps["score"][[0, -1]] == pytest.approx([2 * 3, abs(score)])
    assert "score" not in network.arrays()


@pytest.mark.parametrize("adapt", ["true", "false"])
def test_steps_that_were_taken_back_are_left_out(adapt):
    solver = get_solver(f"oga[cells=10,biases=81,adapt={adapt}]")
    network = solver.solve(get_problem("example3").equation, 96)
    assert network.warning or "refined" in network.details
    assert network.history["bias"] == pytest.approx(network.biases)


def test_waves_and_the_other_networks():
    equation = Problem("p", box=BOX, c=-50, exact="cos(5*x + 5*y)").equation
    waves = get_solver("oga-wave").solve(equation, 6)
    assert waves.history["w2"] == pytest.approx(waves.wavevectors[:, 1])
    assert waves.history["bias"] == pytest.approx(waves.phases)
    plain, plus = (get_solver(spec).solve(equation, 6) for spec in ("oga", "oga-plus[rounds=1]"))
    assert plus.history["bias"] == pytest.approx(plain.biases)
    assert get_solver("linearized").solve(equation, 6).history is None
    assert get_solver("oga").solve(equation, 1).history["n"].tolist() == [1]


def test_the_seconds_leave_out_the_callers_time(monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr(history.time, "perf_counter", lambda: float(next(clock)))
    run = get_solver("oga").solve_all(get_problem("example1").equation, [4, 8])
    small = next(run)
    clock = itertools.count(10**6)
    seconds = next(run).history["seconds"]
    assert seconds[:4].tolist() == small.history["seconds"].tolist()
    assert (np.diff(seconds, prepend=0) > 0).all()
    assert seconds[-1] < 1000
