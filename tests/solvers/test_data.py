"""The classical methods' data is integrated well enough for the error to be the method's."""

import numpy as np
import pytest
from scipy.special import erf

from ogabench import Problem, get_solver
from ogabench.problems.geometry.grid import Grid
from ogabench.problems.integration.cells import cube_rule
from ogabench.problems.integration.roughness import tail_energies
from ogabench.solvers.data import Data
from ogabench.solvers.fem.evaluation import lagrange_jets
from ogabench.solvers.fem.meshing import triangulate
from ogabench.solvers.fem.space import Space

SQUARE = [[0, 1], [0, 1]]


@pytest.mark.parametrize("is_grid", [False, True])
@pytest.mark.parametrize(
    ("f", "mean", "moment", "tolerance"),
    [
        ("exp(-((x - 0.37)^2 + (y - 0.58)^2)/1e-10)/(pi*1e-10)", 1, 0.37 * 0.58, 1e-5),
        ("exp(-(1 - y)/1e-7)/1e-7", 1, 0.5, 1e-5),
        ("cos(300*x)", np.sin(300) / 300, (np.sin(300) + (np.cos(300) - 1) / 300) / 600, 1e-5),
        ("x^-0.5", 2, 1 / 3, 1e-3),
        ("((x - 0.4)^2 + (y - 0.7)^2 < 1e-8)/(pi*1e-8)", 1, 0.28, 2e-3),
        ("(x - 0.4)^2 + (y - 0.7)^2 < 0.04", 0.04 * np.pi, 0.0112 * np.pi, 1e-3),
    ],
)
def test_moments_of_a_source(f, mean, moment, tolerance, is_grid):
    equation = Problem("p", box=SQUARE, f=f).equation
    mesh = Grid(tuple(equation.domain.grid(5))) if is_grid else triangulate(equation.domain, 5)[0]
    data, totals = Data(equation, 2), np.zeros(2)
    for batch in data.volume(mesh, [], equation.f):
        x, y = batch.cells.shared_points(batch.local).T
        totals += batch.load.sum(), batch.load.ravel() @ (x * y)
    assert totals == pytest.approx([mean, moment], rel=tolerance)
    assert not data.inaccurate


@pytest.mark.parametrize(("spec", "size"), [("fem-p1", 4), ("fem-q", 2), ("spectral", 30)])
def test_narrow_data_of_every_kind_keeps_the_balance(spec, size):
    """With Neumann data, the integral of c u is that of f and of the fluxes."""
    width = 1e-5
    flux = f"exp(-((y - 0.3)/{width})^2)/{width}"
    boundary = {"xmin": {"type": "neumann", "value": flux}}
    problem = Problem("p", box=SQUARE, c=1, f=f"erf((x - 0.4)/{width})", boundary=boundary)
    points, weights, _ = problem.equation.domain.rule(4, 16)
    solution = get_solver(spec).solve(problem.equation, size)
    assert weights @ solution(points) == pytest.approx(np.pi**0.5 * erf(30) + 0.2, rel=1e-4)


@pytest.mark.parametrize("spec", ["fem-p1", "fem-q[degree=1]"])
def test_a_narrow_coefficient_counts(spec):
    """On one cell, P1's slope is the flux over the mean of A."""
    boundary = {"xmin": "dirichlet", "xmax": {"type": "neumann", "value": 1}}
    A = "1 + exp(-((x - 0.3)/1e-6)^2)/1e-6"
    solution = get_solver(spec).solve(
        Problem("p", box=[[0, 1]], A=A, f=0, boundary=boundary).equation, 1
    )
    assert solution(1.0) == pytest.approx([1 / (1 + np.pi**0.5)], rel=1e-5)


@pytest.mark.parametrize("spec", ["fem-p2", "fem-q", "fem-adaptive"])
def test_cells_that_straddle_a_jump_say_so(spec):
    def solved(**data):
        equation = Problem("p", box=SQUARE, boundary="dirichlet", **data).equation
        return get_solver(spec).solve(equation, 100 if spec == "fem-adaptive" else 3)

    disc = "where((x - 0.5)^2 + (y - 0.5)^2 < 0.1, 10, 1)"
    assert "coefficients by region" in solved(A=disc, f=1).warning
    source = solved(f=disc)
    assert (source.warning, source.details.split(",")[-1]) == ("", "cells_straddle_jump_of=f")
    for A in ("where((x - 0.5)*(y - 0.5) > 0, 10, 1)", "1 + abs(x - y - 0.1)"):
        assert "straddle" not in solved(A=A, f=1).details


def test_a_source_that_is_only_rounding_raises_no_alarm(solve):
    exact = "(x^2 + y^2)^0.35 * cos(0.7*atan2(y, x)) + log((x + 1)^2 + y^2)"
    assert not solve(Problem("p", box=SQUARE, exact=exact, boundary="dirichlet"), "fem-p2", [6])[0][
        0
    ].warning


def test_dirichlet_data_takes_its_limit_at_a_node(solve):
    problem = Problem("p", box=SQUARE, exact="sin(x + y)/(x + y)", boundary="dirichlet")
    assert solve(problem, "fem-p2", [8])[1][0].h1 < 1e-3


@pytest.mark.parametrize("points", [4, 9])
def test_tail_energies_are_those_of_the_highest_degrees(points):
    x, y, _ = 2 * cube_rule(3, points).unit - 1
    legendre = np.polynomial.Legendre.basis
    values = 3 * legendre(points - 1)(x) + 2 * legendre(points - 2)(y) + 7
    expected = [[9 / (2 * points - 1), 0], [0, 4 / (2 * points - 3)], [0, 0]]
    assert tail_energies(values, (3, points, False), 2) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(("dim", "degree"), [(1, 3), (2, 4), (3, 3)])
def test_the_compiled_basis_reproduces_a_polynomial(dim, degree):
    random = np.random.default_rng(dim)
    space = Space.on(
        triangulate(Problem("p", box=[[0, 1]] * dim, f=0).equation.domain, 1)[0], degree
    )
    w, local, maps = (
        random.normal(size=dim),
        random.random((dim, 1, 9)),
        random.random((1, dim, dim)),
    )
    jets = lagrange_jets(space.lattice, (1 + space.nodes @ w)[None] ** degree, maps, local)[:, 0]
    base = 1 + w @ local[:, 0]
    assert jets[0] == pytest.approx(base**degree)
    assert jets[1:] == pytest.approx(np.outer(w @ maps[0], degree * base ** (degree - 1)))
