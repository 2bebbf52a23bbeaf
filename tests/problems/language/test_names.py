import math

import numpy as np
import pytest

from ogabench import InputError, Problem, check

POINT = np.array([[0.3, 0.4]])


def problem(f, **parameters):
    return Problem("p", box=[[0, 1], [0, 1]], c=1, f=f, parameters=parameters)


@pytest.mark.parametrize(
    ("f", "parameters", "expected"),
    [
        ("E*e^x", {"E": 200}, 200 * math.exp(0.3)),
        ("e + np.e", {"e": 5}, 5 + math.e),
        ("E", {"E": "2*e"}, 2 * math.e),
        ("X", {"X": "x - 1"}, -0.7),
        ("r/R", {"R": 2, "r": "hypot(x, y)"}, 0.25),
        ("r*sin(theta)", {"theta": "atan2(y, x)", "r": "sqrt(x^2 + y^2)"}, 0.4),
        ("(x - x0)*(y - y0)", {"x0": 0.5, "y0": 1}, 0.12),
        ("floor*floor(mod) + sec", {"floor": "floor(3.5)", "mod": 2.5, "sec": 1}, 7),
    ],
)
def test_the_exact_spelling_wins(f, parameters, expected):
    assert problem(f, **parameters).equation.f(POINT) == pytest.approx([expected])
    assert not problem(f, **parameters).warnings


@pytest.mark.parametrize(
    ("f", "parameters", "expected", "words"),
    [
        ("r + r", {"R": 2}, 4, ["'r'", "'R'"]),
        ("k", {"k": "2*l", "L": 3}, 6, ["'l'", "'L'"]),
        ("E", {}, math.e, ["'E'", "'e'"]),
        ("x[1]", {}, 0.4, ["x[1] is read as y"]),
        ("log(2, x + 2)", {}, math.log(2, 2.3), ["b as the base"]),
    ],
)
def test_a_doubtful_reading_works_with_a_warning(f, parameters, expected, words):
    assert problem(f, **parameters).equation.f(POINT) == pytest.approx([expected])
    (warning,) = check(problem(f, **parameters)).warnings
    assert all(word in warning for word in words)


def test_two_matches_by_case_are_refused():
    with pytest.raises(InputError, match="may mean Re or RE"):
        problem("re", Re=1, RE=2)


def test_a_parameter_of_position_labels_no_case_and_bounds_no_box():
    polar = problem("k*r", k=2, r="hypot(x, y)")
    assert (polar.case, polar.statement()["parameters"]) == ("k=2", {"k": 2})
    assert polar.with_parameters(r="x").case == "k=2,r=x"
    with pytest.raises(InputError, match="depends on the coordinates"):
        Problem("p", box=[[0, "r"]], f=1, parameters={"r": "2*x"})
