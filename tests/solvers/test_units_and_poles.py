"""No classical solver minds the units, an offset, or a pole at one of its points."""

import numpy as np
import pytest

from ogabench import Problem
from ogabench.solvers.poles import finite_at

CLASSICAL = [("fem-p2", 6), ("fem-q[supg=true]", 3), ("spectral", 12), ("fem-adaptive", 300)]


def layer(length=1.0, unit=1.0, offset=0.0, boundary="dirichlet", c=0):
    """The layer of Eriksson and Johnson, in other units."""
    parameters = {"s": f"x/{length}", "t": f"y/{length}"}
    exact = f"{offset} + {unit}*(1 - exp((s - 1)/0.05))*sin(pi*t)"
    if boundary == "robin":
        boundary = {"default": {"type": "robin", "alpha": 2}}
    others = {"A": 0.05 * length, "b": [1, 0], "c": c / length, "boundary": boundary}
    return Problem("p", box=[[0, length]] * 2, exact=exact, parameters=parameters, **others)


@pytest.mark.parametrize(("spec", "size"), CLASSICAL)
@pytest.mark.parametrize("setting", [{}, {"boundary": "robin"}, {"boundary": "neumann", "c": 1}])
def test_the_unit_free_error_has_no_unit(solve, spec, size, setting):
    expected = solve(layer(**setting), spec, [size])[1][0].unit_free_error
    for change in [{"length": 1e6}, {"length": 1e-6, "unit": 1e-9}, {"offset": 1e5}]:
        (solution,), (errors,) = solve(layer(**setting, **change), spec, [size])
        assert errors.unit_free_error == pytest.approx(expected, rel=2e-3), change
        assert not solution.warning


def test_a_large_offset_costs_elements_no_digits(solve):
    problem = Problem("p", box=[[0, 1]], c="1 + x", exact="1e4 + x^2", boundary="dirichlet")
    assert solve(problem, "fem-p2", [500])[1][0].l2 < 1e-10


@pytest.mark.parametrize("box", [[-1, 1], [0.1, 0.7]])
def test_a_pole_at_the_middle_of_a_rule_in_four_dimensions(solve, box):
    def error(shift):
        centre = (box[0] + box[1]) / 2 + shift
        r = "sqrt(" + " + ".join(f"(x{axis} - {centre:.3f})^2" for axis in range(1, 5)) + ")"
        problem = Problem("p", box=[box] * 4, c=1, exact=f"exp(-2*{r})")
        return solve(problem, "spectral", [4])[1][0].h1

    assert error(0) == pytest.approx(error(0.01), rel=0.05)


@pytest.mark.parametrize(
    "spec", ["fem-p2[load=interpolated]", "fem-p2[supg=true]", "fem-q", "spectral", "fem-adaptive"]
)
def test_poles_of_the_coefficients_at_round_places(solve, spec):
    pole = "abs(x - 0.5)^-0.25"
    problem = Problem("p", box=[[0, 1]], b=pole, c=pole, exact="1 + x^2")
    (solution,), (errors,) = solve(problem, spec, [21])
    assert errors.h1 < (0.05 if "interpolated" in spec else 0.01)  # a pole interpolates badly
    assert "nan" not in solution.details


def test_only_poles_are_replaced():
    points, bounds = np.linspace(0, 1, 101)[:, None], np.array([[0.0, 1]])

    def peak(x):
        return np.exp(-(((x[:, 0] - 0.5) / 1e-6) ** 2))

    def pole(x):
        return np.abs(x[:, 0] - 0.5 - 2e-16) ** -0.5

    assert finite_at(peak, points, bounds).tolist() == peak(points).tolist()
    assert np.trapezoid(finite_at(pole, points, bounds), dx=0.01) == pytest.approx(8**0.5, rel=0.04)


@pytest.mark.parametrize(("spec", "size"), [("fem-p4", 12), ("fem-q", 12), ("spectral", 24)])
@pytest.mark.parametrize("speed", [2, -30])
def test_a_drift_between_walls(solve, spec, size, speed):
    """With convection the source need not have mean zero, and its mean must not be taken off."""
    problem = Problem("p", box=[[0, 1]] * 2, b=[speed, 1], exact="cos(pi*x) + cos(2*pi*y)")
    assert solve(problem, spec, [size])[1][0].h1 < 1e-3
