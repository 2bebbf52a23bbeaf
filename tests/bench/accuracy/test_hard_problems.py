"""Real solutions of hard problems: their errors against integrals on independent graded rules."""

import numpy as np
import pytest

import ogabench
from ogabench import Problem, get_problem
from ogabench.accuracy.measuring import measure
from ogabench.accuracy.reference import Level, solve_reference
from ogabench.problems.geometry.quadrature import tensor_rule

SQUARE, CENTRED = [[0, 1], [0, 1]], [[-1, 1], [-1, 1]]
THIN_LAYER = Problem(
    "thin-layer",
    box=SQUARE,
    A=1e-8,
    c=1,
    exact="(1 - exp(-x/1e-4)) * (1 - exp(-(1 - x)/1e-4)) * cos(pi*y)",
    boundary="dirichlet",
)
CENTRE = Problem("centre", box=CENTRED, exact="(x^2 + y^2)^0.25", boundary="dirichlet")


def graded(lower, upper, towards, levels):
    """Edges on all lines of a mesh of 9 cells, which also close in on some points."""
    steps = (upper - lower) * 0.4 ** np.arange(4, levels)
    near = np.add.outer(towards, np.concatenate([-steps, [0], steps])).ravel()
    return np.union1d(np.linspace(lower, upper, 127), near.clip(lower, upper))


def on_graded_rule(problem, solution, towards, levels):
    domain = problem.equation.domain
    edges = [graded(*ends, own, levels) for ends, own in zip(domain.bounds, towards, strict=True)]
    points, weights, _ = tensor_rule(edges, 3)
    error = np.column_stack(solution.evaluate(points)) - np.column_stack(
        problem.exact.evaluate(points)
    )
    squares = weights @ error**2
    return np.sqrt([squares[0], squares.sum()])


@pytest.mark.parametrize(("spec", "size"), [("oga[adapt=false,cells=33]", 32), ("fem-p2", 9)])
@pytest.mark.parametrize(
    ("problem", "towards", "levels"),
    [
        (THIN_LAYER, ([0, 1], []), 14),
        (get_problem("boundary-layer").with_parameters(eps=1e-4), ([0], []), 14),
        (CENTRE, ([0], [0]), 14),
        (get_problem("nist-07"), ([0], []), 90),
        (get_problem("nist-11"), ([0], [0]), 70),
    ],
    ids=lambda part: getattr(part, "name", ""),
)
def test_errors_agree_with_a_graded_rule(solve, problem, towards, levels, spec, size):
    (solution,), (errors,) = solve(problem, spec, [size])
    assert errors.unmeasured == ()
    assert errors[:2] == pytest.approx(on_graded_rule(problem, solution, towards, levels), rel=0.01)


def test_a_thin_layer_that_nothing_resolves_leaves_the_whole_norm(solve):
    (_,), (errors,) = solve(THIN_LAYER, "fem-p2", [9])
    assert errors.h1 / errors.h1_relative == pytest.approx((5000 + np.pi**2 / 2) ** 0.5, rel=2e-3)
    assert errors.h1_relative > 0.99


def test_a_steep_front(solve):
    """The figures are those of the same elements with the load on a far finer rule."""
    assert solve("nist-09-steep", "fem-p2", [9])[1][0][:2] == pytest.approx([0.238, 38.1], rel=0.01)


def test_a_singular_side_gives_order_one_tenth(solve):
    coarse, fine = solve("nist-07", "fem-p2", [8, 16])[1]
    assert np.log2(coarse.h1 / fine.h1) == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize(
    ("spec", "size"),
    [("oga", 48), ("oga-plus", 24), ("linearized", 48), ("fem-p2", 5), ("fem-q", 2),
     ("fem-adaptive", 150), ("spectral", 6)],
)  # fmt: skip
def test_a_constant_in_the_solution_changes_no_error(solve, spec, size):
    boundary = {"xmin": "dirichlet", "ymax": {"type": "robin", "alpha": "2 + sin(9*x)"}}
    problem = Problem(
        "offset",
        box=SQUARE,
        c="1 + sin(7*x*y)",
        exact="offset + sin(3*x + 1)*cos(2*y) + x*y^2",
        boundary=boundary,
        parameters={"offset": 0},
    )
    celsius, kelvin, pascal = (
        solve(problem.with_parameters(offset=offset), spec, [size])[1][0][:2]
        for offset in (0, 273.15, 101325)
    )
    assert kelvin == pytest.approx(celsius, rel=1e-3)
    assert pascal == pytest.approx(celsius, rel=1e-3)


@pytest.mark.parametrize("zero_strength", [False, True])
def test_the_reference_finds_a_narrow_source_or_knows_that_it_has_not(zero_strength):
    squared = "((x - 0.37)^2 + (y - 0.58)^2)"
    # The first is the potential of a source of strength 1; the second's source sums to zero.
    exact = f"exp(-{squared}/1e-7)" if zero_strength else f"-log({squared} + 1e-7)/(4*pi)"
    problem = Problem("narrow", box=SQUARE, exact=exact, boundary="dirichlet")
    reference = solve_reference(problem.equation, Level(3, 16), ())
    true = measure(problem.equation.domain, reference.solution, problem.exact)
    assert reference.mesh_size is None
    assert true.h1 < reference.h1 < 0.05


def test_rows_have_relative_errors_and_own_up_to_what_is_not_measured():
    sound, rough = (
        Problem(name, box=[[0, 1]], exact=exact, boundary="dirichlet")
        for name, exact in (("sound", "x^2"), ("rough", "(1 - x)^0.54"))
    )
    first, second = ogabench.run([sound, rough], "fem-p1", 4).frame.itertuples()
    assert first.h1_relative == pytest.approx(first.h1 / (1 / 5 + 4 / 3) ** 0.5)
    assert first.l2_relative == pytest.approx(first.l2 * 5**0.5)
    assert (first.status, second.status, second.unresolved) == ("ok", "warning", "h1")
    assert "could not be measured" in second.message


def test_close_kinks_at_a_front_are_not_lost_between_the_points(solve):
    """Cutting only the panels that look rough left this error 3% too small."""
    problem = ogabench.Problem("p", box=[[0, 1]] * 2, c=1, exact="exp(-y/0.01) + 0.1*x^2")
    (network,), (errors,) = solve(problem, "oga", [128])
    edges = np.union1d(np.linspace(0, 1, 500), np.linspace(0, 0.1, 1500))
    points, weights, _ = tensor_rule([np.linspace(0, 1, 24), edges], 3)
    jets = [np.column_stack(u.evaluate(points)) for u in (network, problem.exact)]
    h1 = np.sqrt(weights @ (np.subtract(*jets) ** 2).sum(axis=1))
    assert errors.h1 == pytest.approx(h1, rel=0.005)


def test_the_wiggles_of_one_polynomial_are_seen_on_an_adaptive_reference(solve):
    others = {"box": [[0, 1]], "A": 1e-5, "b": 1, "f": 1, "boundary": "dirichlet"}
    true = solve(ogabench.Problem("p", exact="x - exp((x - 1)/1e-5)", **others), "spectral", [255])
    frame = ogabench.run(ogabench.Problem("p", **others), "spectral", 255).frame
    assert frame["h1"][0] == pytest.approx(true[1][0].h1, rel=0.01)
