"""Fronts along an axis, where the even kinks run out."""

import numpy as np
import pytest

from ogabench import Problem, get_problem, get_solver
from ogabench.solvers.oga.safeguards import stages

pytestmark = pytest.mark.filterwarnings("error")
JUNCTION = "tanh((x - 0.43)/0.02) * (1 + 0.1*y)"


def front(exact, dim=2, boundary="neumann"):
    return Problem("front", box=[[0, 1]] * dim, c=1, exact=exact, boundary=boundary)


def test_a_junction_is_resolved(solve):
    networks, errors = solve(front(JUNCTION), "oga", [32, 64, 96, 128])
    assert (np.diff([error.h1 for error in errors]) < 0).all()
    assert errors[-1].h1 < 0.11
    assert not any(network.warning for network in networks)
    assert "graded_kinks" in networks[-1].details
    alone = get_solver("oga").solve(front(JUNCTION).equation, 64)
    assert np.array_equal(alone.biases, networks[1].biases)


@pytest.mark.parametrize(
    ("exact", "dim", "boundary", "gain"),
    [
        ("tanh((x - 0.43)/0.0005)", 1, "neumann", 300),
        ("exp(-y/0.005) + x^2", 2, "dirichlet", 100),
        ("tanh((y - 0.277)/0.01) + sin(2*x*y)", 2, "dirichlet", 20),
    ],
)
def test_the_error_falls_at_each_doubling(solve, exact, dim, boundary, gain):
    networks, errors = solve(front(exact, dim, boundary), "oga", [16, 32, 64, 128])
    assert (np.diff([error.h1 for error in errors]) < 0).all()
    assert errors[-1].h1 < errors[0].h1 / gain
    assert not any(network.warning for network in networks)


def test_a_front_in_3d():
    problem = front("tanh((z - 0.43)/0.02)", 3)
    network = get_solver("oga").solve(problem.equation, 48)
    line = np.column_stack([np.full((999, 2), 0.3), np.linspace(0, 1, 999)])
    slope = problem.exact.evaluate(line)[1]
    assert np.linalg.norm(network.gradient(line) - slope) < 0.1 * np.linalg.norm(slope)


def test_a_smooth_problem_keeps_even_kinks():
    assert get_solver("oga").solve(get_problem("mixed").equation, 96).details == ""


@pytest.mark.parametrize("may_move", [False, True])
def test_a_harmful_move_of_the_kinks_is_not_made_or_else_is_a_warning(solve, monkeypatch, may_move):
    monkeypatch.setattr(stages, "closer_kinks", lambda *_: None)
    if may_move:
        monkeypatch.setattr(stages, "_HARMLESS_MOVE", np.inf)
    networks, (before, after) = solve(front(JUNCTION), "oga", [64, 65])
    assert (after.h1 > before.h1) == may_move
    assert ("larger than with 64 neurons" in networks[1].warning) == may_move
