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
        ("Tⁱⁿ*x⁻ⁿ", {"Tⁱⁿ": 5, "n": 2}, 5 / 0.09),
        ("J0(j0*0) + mod(x, mod)", {"j0": 2.4, "mod": 0.25}, 1.05),
        ("where(a > 0, sin(1/a) + x, 2) + where(a <= 0, x, log(a))", {"a": 0}, 2.3),
        ("piecewise((x/a, a > 0), (3, x < 1), (4, true))", {"a": 0}, 3),
        ("X", {"X": "x - 1"}, -0.7),
        ("r/R", {"R": 2, "r": "hypot(x, y)"}, 0.25),
        ("r*sin(theta)", {"theta": "atan2(y, x)", "r": "sqrt(x^2 + y^2)"}, 0.4),
        ("(x - x0)*(y - y0)", {"x0": 0.5, "y0": 1}, 0.12),
        ("floor*np.floor(mod) + sec", {"floor": "floor(3.5)", "mod": 2.5, "sec": 1}, 7),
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
        ("2.^3.^x", {}, 2**3**0.3, ["2^(a^b)", "MATLAB"]),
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


@pytest.mark.parametrize(
    ("f", "parameters", "fix"),
    [
        ("k1(1 - x)", {"k1": 3}, "k1*(...) or besselk(1, ...)"),
        ("a", {"a": "y0(1 - x)", "y0": 3}, "y0*(...) or bessely(0, ...)"),
        ("sec(1 + x)", {"sec": 3}, "sec*(...) or math.sec(...)"),
        ("2d+1", {"d": 3}, "2*d+1 or 2e+1"),
        ("ϕ - φ", {"ϕ": 2, "φ": 3}, "rename one"),
        ("k1", {"k₁": 2, "k1": 3}, "rename one"),
        ("xⁿ", {"n": 2, "xn": 3}, "'x^(n)'"),
        ("k₋₁", {"k": 2}, "a name holds only"),
        ("where(x > 0.5, 1/a, 0)", {"a": 0}, "divides by zero"),
        ("where(a < 1, 1/a, 0)", {"a": 0}, "divides by zero"),
    ],
)
def test_what_a_parameter_makes_doubtful_is_refused(f, parameters, fix):
    with pytest.raises(InputError) as refusal:
        problem(f, **parameters)
    assert fix in str(refusal.value)
