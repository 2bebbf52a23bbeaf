import numpy as np
import pytest

from ogabench import Problem, get_problem, get_solver
from ogabench.problems.geometry.quadrature import tensor_rule
from ogabench.solvers.oga.quadrature import Quadrature
from ogabench.solvers.oga.rough_data import with_care

SIZES = [32, 64, 128, 256]
FLAGS = ("true", "false")


def h1_order(sizes, errors):
    return -np.polyfit(np.log(sizes), np.log([error.h1 for error in errors]), 1)[0]


@pytest.mark.parametrize("power", [1, 2, 3, 4])
def test_orders_in_1d(solve, power):
    solutions, errors = solve("example1", f"oga[power={power}]", [32, 64, 128])
    assert h1_order([32, 64, 128], errors) == pytest.approx(
        power + 0.1, abs=0.5 if power == 4 else 0.3
    )
    assert [(u.dof, u.warning) for u in solutions] == [(64, ""), (128, ""), (256, "")]


@pytest.mark.parametrize("name", ["square", "offset", "pentagon"])
@pytest.mark.parametrize("kind", ["neumann", "dirichlet", "robin", "mixed"])
def test_default_settings_keep_the_order_in_2d(solve, domains, boundaries, name, kind):
    exact = "sin(x + 2*y) * exp(y/2) + cos(x - y)"
    problem = Problem(
        name, A="2 + sin(x)", c=1, exact=exact, boundary=boundaries[kind], **domains[name]
    )
    solutions, errors = solve(problem, "oga", SIZES)
    assert h1_order(SIZES, errors) >= 1.25 - 0.3
    assert not any(solution.warning for solution in solutions)


@pytest.mark.parametrize("name", ["cube", "wedge"])
def test_order_in_3d(solve, domains, boundaries, name):
    problem = Problem(
        name,
        c=1,
        exact="sin(x + y) * exp(z/2) * cos(y - z)",
        boundary=boundaries["mixed"],
        **domains[name],
    )
    assert h1_order(SIZES[:3], solve(problem, "oga", SIZES[:3])[1]) >= 1 - 0.3


def test_sobol_and_random_directions_in_5d(solve):
    problem = Problem("p", box=[[0, 1]] * 5, c=1, exact="exp(-(x1^2 + x2*x3 + x4^2 - x5)/2)")
    solutions, errors = solve(problem, "oga[power=3]", [16, 64])
    assert errors[1].h1 < errors[0].h1 / 3
    assert not solutions[1].warning


@pytest.mark.parametrize("refine", ["false", "true"])
def test_galerkin_orthogonality(refine):
    """The residual of the indefinite form vanishes on every neuron, under the solver's own rule."""
    equation = get_problem("example3").with_parameters(c=-300).equation
    network = get_solver(f"oga[cells=40,points=2,refine={refine}]").solve(equation, 40)
    points, weights, _ = tensor_rule([np.linspace(0, 1, 41)] * 2, 2)
    ramps = np.maximum(points @ network.weights.T + network.biases, 0)
    flux = network.gradient(points) @ np.array([[2, 1], [1, 3]])
    load = weights * equation.f(points) @ ramps**2
    form = (
        weights @ (2 * ramps * (flux @ network.weights.T))
        - 300 * weights * network(points) @ ramps**2
    )
    assert np.abs(form - load).max() < 1e-10 * np.abs(load).max()


def test_refinement_frees_a_coarse_dictionary(solve):
    spec = "oga[directions=12,biases=17,cells=64,refine={}]"
    plain, refined = (
        solve("gaussian-peak", spec.format(flag), [64])[1][0].h1 for flag in ("false", "true")
    )
    assert refined < plain


def test_one_run_gives_every_size_and_repeats_itself():
    equation, solver = get_problem("mixed").equation, get_solver("oga[directions=random,cells=32]")
    small, large = solver.solve_all(equation, [16, 32])
    assert np.array_equal(small.biases, large.biases[:16])
    assert np.array_equal(solver.solve(equation, 32).coefficients, large.coefficients)
    other = get_solver("oga[directions=random,cells=32,seed=1]").solve(equation, 32)
    assert not np.array_equal(other.weights, large.weights)


def test_cubic_neurons_reach_a_relative_error_of_1e_7(solve):
    (solution,), (errors,) = solve("example1", "oga[power=3]", [384])
    assert errors.h1 < 1e-7 * np.hypot(1, np.pi)
    assert not solution.warning


def test_nitsche_beats_a_penalty(solve, domains):
    problem = Problem(
        "p",
        c=1,
        exact="exp(x/3)*sin(2*y + x) + cos(x*y/4)",
        boundary="dirichlet",
        **domains["square"],
    )
    nitsche, penalty = (
        solve(problem, f"oga[dirichlet={way}]", [128])[1][0].h1 for way in ("nitsche", "penalty")
    )
    assert nitsche < penalty


def test_pure_neumann_takes_the_solution_of_mean_zero(solve):
    problem = Problem("p", box=[[0, 1]] * 2, exact="cos(pi*x) * cos(2*pi*y) + x - 1/2")
    networks, errors = solve(problem, "oga", SIZES[:3])
    assert h1_order(SIZES[:3], errors) >= 1.25 - 0.3
    assert errors[-1].l2 < 2e-3
    points, weights, _ = problem.equation.domain.rule(53, 3)
    for network, error in zip(networks, errors, strict=True):
        assert abs(weights @ network(points)) < 0.2 * error.l2


@pytest.mark.parametrize(
    ("problem", "options", "size", "reason"),
    [
        ("example1", "cells=40,biases=2001", 128, "quadrature"),
        ("example3", "cells=10,biases=201", 256, "quadrature"),
        ("example4", "cells=5,biases=101,directions=diagonal", 128, "quadrature"),
        ("example1", "biases=9", 64, "exhausted"),
        ("example3", "directions=diagonal", 128, "exhausted"),
        ("example1", "power=4", 512, "rounding"),
    ],
)
def test_too_coarse_settings_warn_and_keep_a_sound_network(solve, problem, options, size, reason):
    solutions, errors = solve(problem, f"oga[{options}]", [8, size])
    assert reason in solutions[1].warning
    assert errors[1].h1 < 1.1 * errors[0].h1


def test_a_coarse_rule_is_refined_when_allowed(solve):
    (solution,), (errors,) = solve("example3", "oga[cells=10,biases=81,adapt=true]", [128])
    assert (solution.dof, solution.warning) == (384, "")
    assert "refined" in solution.details
    assert errors.h1 < 0.1


@pytest.mark.parametrize("exact", ["0", "x^2"])
def test_a_solution_in_the_span_stops_the_run(solve, exact):
    (solution,), (errors,) = solve(Problem("p", box=[[0, 1]], c=1, exact=exact), "oga", [64])
    assert errors.h1 < 1e-10
    assert "rounding" in solution.warning


@pytest.mark.parametrize(
    "name",
    [
        "example1",
        "example2",
        "example3",
        "gaussian-peak",
        "boundary-layer",
        "anisotropic",
        "mixed",
        "l-shape",
        "helmholtz",
        "cosine-3d",
    ],
)
def test_oga_plus_is_better_with_the_same_neurons(solve, name):
    _, (plain,) = solve(name, "oga", [32])
    (solution,), (plus,) = solve(name, "oga-plus", [32])
    assert plus.h1 < plain.h1
    assert len(solution.biases) == 32


@pytest.mark.parametrize("size", [8, 12, 16])
def test_oga_plus_is_no_worse_before_a_wave_is_resolved(solve, size):
    plain, plus = (solve("helmholtz", spec, [size])[1][0] for spec in ("oga", "oga-plus"))
    assert plus.h1 <= plain.h1 * (1 + 1e-9)


@pytest.mark.parametrize("name", ["example1", "example3", "boundary-layer", "l-shape"])
def test_a_network_is_the_same_whatever_sizes_follow(name):
    equation, solver = get_problem(name).equation, get_solver("oga")
    among_others = list(solver.solve_all(equation, [16, 128, 256]))[1]
    assert np.array_equal(solver.solve(equation, 128).coefficients, among_others.coefficients)
    assert solver.resolved(equation, 128).times_are_own
    assert not get_solver("oga[cells=40]").resolved(equation, 128).times_are_own


def test_growing_keeps_the_accuracy_in_a_layer(solve):
    staged, fixed = (solve("boundary-layer", f"oga[grow={flag}]", [256])[1][0].h1 for flag in FLAGS)
    assert staged < 1.25 * fixed


@pytest.mark.parametrize("offset", [0, 300])
def test_a_singular_source_does_not_stop_the_run(solve, offset):
    exact = f"((x - 0.3)^2 + (y - 0.55)^2)^0.25 + {offset}"
    networks, errors = solve(Problem("p", box=[[0, 1]] * 2, c=1, exact=exact), "oga", [16, 128])
    assert not networks[1].warning
    assert errors[1].h1 < errors[0].h1 / 2


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_load_of_a_narrow_source_has_its_moments(dim):
    centre = [0.37, 0.58, 0.21][:dim]
    squares = " + ".join(f"(x{axis + 1} - {x})^2" for axis, x in enumerate(centre))
    f = f"exp(-({squares})/1e-8) / (pi*1e-8)^{dim / 2}"
    equation = Problem("p", box=[[0, 1], [0, 2], [0, 3]][:dim], f=f).equation
    rule = equation.domain.rule(5, 2)
    source, _ = with_care(equation, Quadrature(5, 2), 0 * rule.weights, 0 * rule.weights)
    assert source.sum() == pytest.approx(1, rel=1e-4)
    assert source @ rule.points == pytest.approx(centre, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "option", "value"), [("example3", "penalty", 5), ("gaussian-10d", "directions", 20)]
)
def test_growing_keeps_an_option_that_has_no_default(name, option, value):
    equation, solver = get_problem(name).equation, get_solver(f"oga[{option}={value},grow=true]")
    assert getattr(solver.resolved(equation, 64).for_size(equation, 8), option) == value
    assert len(solver.solve(equation, 8).biases) == 8
