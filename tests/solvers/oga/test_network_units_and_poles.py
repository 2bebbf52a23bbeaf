"""No network minds the units, an offset, or a pole at one of its points."""

import numpy as np
import pytest

from ogabench import Problem, get_solver

pytestmark = pytest.mark.filterwarnings("error")


def in_units(kind, length=1.0, unit=1.0, factor=1.0, offset=0.0, start=0.0):
    """`factor` multiplies the whole equation."""
    robin = {"default": {"type": "robin", "alpha": 2 * factor * length}}
    exact, others = {
        "layer": (
            "exp(20*s - 20)*sin(pi*t)",
            {"b": [20 * factor * length, 0], "boundary": "dirichlet"},
        ),
        "front": ("tanh((s - 0.43)/0.02)*(1 + 0.1*t)", {"c": factor}),
        "wave": ("cos(9*s + 12*t + 1) + s^2", {"c": -225 * factor, "boundary": robin}),
    }[kind]
    return Problem(
        "p",
        box=[[start, start + length]] * 2,
        A=factor * length**2,
        parameters={"s": f"(x - {start})/{length}", "t": f"(y - {start})/{length}"},
        exact=f"{offset} + {unit}*({exact})",
        **others,
    )


@pytest.mark.parametrize(
    ("spec", "size", "kind"),
    [
        ("oga", 32, "layer"),
        ("oga", 40, "front"),
        ("oga-plus[rounds=2]", 8, "layer"),
        ("linearized", 32, "layer"),
        ("oga-wave", 24, "wave"),
    ],
)
def test_the_network_is_the_same_in_any_units(spec, size, kind):
    points = np.random.default_rng(0).random((50, 2))
    expected = get_solver(spec).solve(in_units(kind).equation, size)
    for length, unit, factor, offset, start in [(1e6, 1e-9, 1e9, 0, 0), (1e-6, 1, 1, 273.15, 1e-4)]:
        equation = in_units(kind, length, unit, factor, offset, start).equation
        network = get_solver(spec).solve(equation, size)
        values = (network(start + length * points) - offset) / unit
        assert values == pytest.approx(expected(points), abs=1e-6)
        assert (network.warning, network.details) == (expected.warning, expected.details)


def error_at_samples(problem, network):
    points, weights, _ = problem.equation.domain.samples()
    gap = np.column_stack(network.evaluate(points)) - np.column_stack(
        problem.exact.evaluate(points)
    )
    return np.sqrt(weights @ (gap**2).sum(axis=1))


@pytest.mark.parametrize(
    ("dim", "spec", "c", "exact"),
    [
        (1, "oga[cells=33,points=3,adapt=true]", "r^-0.5", "2 + sin(2*x)"),
        (2, "oga[cells=33,points=3]", "1", "exp(-r)"),
        (2, "linearized[cells=33,points=3]", "1/r", "300 + sin(x + y^2)"),
        (4, "oga[cells=5,points=3]", "1", "exp(-2*r)"),
    ],
)
def test_a_pole_on_a_gauss_point_does_no_harm(dim, spec, c, exact):
    r = "sqrt(" + " + ".join(f"x{axis + 1}^2" for axis in range(dim)) + ")"
    problem = Problem("p", box=[[-1, 1]] * dim, c=c, exact=exact, parameters={"r": r})
    on_pole, usual = (
        get_solver(own).solve(problem.equation, 16) for own in (spec, spec.split("[")[0])
    )
    assert not on_pole.warning
    assert error_at_samples(problem, on_pole) < 1.3 * error_at_samples(problem, usual)


def test_a_drift_between_walls():
    """The source has no mean of zero, but there is a solution. It has the slope below."""
    problem = Problem("p", box=[[0, 1]] * 2, A=0.5, b=[1, 0], f="cos(pi*x)*exp(2*x)")
    network = get_solver("oga").solve(problem.equation, 64)
    points, weights, _ = problem.equation.domain.rule(9, 3)
    slope = -2 / np.pi * np.exp(2 * points[:, 0]) * np.sin(np.pi * points[:, 0])
    assert weights @ (network.gradient(points)[:, 0] - slope) ** 2 < 0.01**2
    assert not network.warning
