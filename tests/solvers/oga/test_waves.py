import numpy as np
import pytest

from ogabench import Problem, get_problem, get_solver
from ogabench.problems.geometry.quadrature import tensor_rule
from ogabench.solvers.oga.waves.integrals import ClosedForms, Exact, Sampled, Transform
from ogabench.solvers.oga.waves.plane_waves import cosines_and_sines

IMPEDANCE = {"default": {"type": "robin", "alpha": "12*i"}}


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("trial", "test"), [(None, None), (0, 1), (1, None)])
def test_integrals_against_plain_sums(dim, trial, test):
    random, half_widths = np.random.default_rng(dim), np.array([0.5, 1, 0.3])[:dim]
    waves = random.uniform(-6, 6, (20, dim))
    points, weights, _ = tensor_rule([np.linspace(-h, h, 4) for h in half_widths], 10)
    w = waves[3] + 1e-9
    factor = (1 if trial is None else 1j * w[trial]) * (1 if test is None else -1j * waves[:, test])
    products = factor * np.exp(1j * points @ (w - waves).T)
    closed = ClosedForms([Exact(2.0, trial, test, None)], waves, half_widths)
    assert closed.against(w, slice(None)) == pytest.approx(2 * weights @ products, abs=1e-11)
    for scatter in (0, 1e-3):  # on a grid, and off it
        moved = points + scatter * random.uniform(-1, 1, points.shape)
        values = weights * random.normal(size=len(weights))
        sampled = Sampled(Transform(waves, half_widths), waves)
        sampled.add(moved, values, trial, test)
        expected = values @ (factor * np.exp(1j * moved @ (w - waves).T))
        assert sampled.against(w, slice(None)) == pytest.approx(expected, abs=1e-11)


def test_cosines_and_sines():
    angles = np.random.default_rng(0).uniform(-50, 50, 1000)
    assert cosines_and_sines(angles) == pytest.approx(
        np.array([np.cos(angles), np.sin(angles)]), abs=2e-14
    )


def test_the_point_source(solve):
    problem = get_problem("point-source").with_parameters(k=100)
    assert solve(problem, "oga-wave", [192])[1][0].h1_relative < 1e-6


def test_a_source(solve):
    problem = get_problem("bessel").with_parameters(k=30)
    assert solve(problem, "oga-wave", [128])[1][0].h1_relative < 0.1


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("square", "neumann"),
        ("square", "dirichlet"),
        ("square", "impedance"),
        ("pentagon", "mixed"),
    ],
)
def test_every_boundary_with_varying_coefficients(solve, domains, boundaries, name, kind):
    problem = Problem(
        "p",
        A="1 + x/5",
        b=["y", 1],
        c="-144 + 10*y",
        exact="cos(12*sqrt((x + 1)^2 + (y + 0.7)^2))",
        boundary=(boundaries | {"impedance": IMPEDANCE})[kind],
        **domains[name],
    )
    solutions, (coarse, fine) = solve(problem, "oga-wave", [24, 96])
    assert fine.h1_relative < min(2e-3, coarse.h1_relative / 10)
    assert np.iscomplexobj(solutions[1].coefficients) == (kind == "impedance")


def test_three_dimensions(solve):
    problem = get_problem("point-source-3d").with_parameters(k=6)
    assert solve(problem, "oga-wave", [128])[1][0].h1_relative < 1e-2


def test_it_stops_at_rounding_and_refines_a_coarse_rule(solve):
    problem = get_problem("point-source").with_parameters(k=100)
    (solution,), (errors,) = solve(problem, "oga-wave", [192])
    assert "rounding" in solution.warning
    assert errors.h1_relative < 1e-4
    stopped, refined = (
        solve("point-source", f"oga-wave[cells=1,adapt={flag}]", [96])[0][0]
        for flag in ("false", "true")
    )
    assert "quadrature" in stopped.warning
    assert "refined" in refined.details


@pytest.mark.parametrize(
    ("name", "reason"),
    [("example1", "two and three"), ("mixed", "negative c"), ("example2", "negative c")],
)
def test_it_declines_with_a_reason(name, reason):
    assert reason in get_solver("oga-wave").decline(get_problem(name).equation)
