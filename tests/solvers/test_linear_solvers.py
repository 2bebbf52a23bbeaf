"""An iterative solve returns Galerkin's solution, or says that it has not."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ogabench import Problem, get_solver
from ogabench.solvers.fem import linear_solvers
from ogabench.solvers.tensor import solving

BOUNDARIES = [
    {"xmin": {"type": "dirichlet", "value": 1}, "xmax": {"type": "dirichlet", "value": 0}},
    {"default": {"type": "robin", "alpha": 2, "value": "y"}},
    {"default": {"type": "dirichlet", "value": "300 + x*y"}},
]


def diffusion(kind, contrast, dim):
    if kind == "anisotropy":  # along a direction that turns
        along = ["cos(x + y)", "sin(x + y)", "0"][:dim]
        return [
            [f"{int(i == j)} + {contrast}*{a}*{b}" for j, b in enumerate(along)]
            for i, a in enumerate(along)
        ]
    inside = {
        "inclusion": "abs(x - 0.5) < 0.25 and abs(y - 0.5) < 0.25",
        "layer": "abs(x - 0.5) > 0.25",
        "checkerboard": "(x - 0.5)*(y - 0.5) > 0",
    }[kind]
    return f"where({inside}, {contrast}, 1)"


@settings(max_examples=30)
@given(
    method=st.sampled_from([("fem-q", 2, 4), ("spectral", 2, 12), ("fem-p2", 3, 4)]),
    kind=st.sampled_from(["inclusion", "layer", "checkerboard", "anisotropy"]),
    contrast=st.sampled_from([3, 1e2, 1e4, 1e6, 1e7, 1e9]),
    boundary=st.sampled_from(BOUNDARIES),
    has_flow=st.booleans(),
    can_factorise=st.booleans(),
)
def test_iterative_solves_agree_with_direct_ones(
    method, kind, contrast, boundary, has_flow, can_factorise
):
    (spec, dim, size), box = method, [[0, 1]] * method[1]
    A, b = diffusion(kind, contrast, dim), [3 * has_flow] * dim
    equation = Problem("p", box=box, A=A, b=b, f="1 + x", boundary=boundary).equation
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solving, "_FEW_ENTRIES", np.inf)
        direct = get_solver(spec).solve(equation, size)
        assert "splu" in direct.details
        patch.setattr(solving, "_FEW_ENTRIES", 0)
        patch.setattr(solving, "_PATIENCE", 150 if can_factorise else 15)
        patch.setattr(linear_solvers, "_ITERATIVE_FROM_3D", 0)
        patch.setattr(linear_solvers, "_GENERAL_ITERATIVE_FROM_3D", 0)
        patch.setattr(linear_solvers, "_MOST_ITERATIONS", 900)
        if not can_factorise:
            patch.setattr(solving, "_MOST_ENTRIES", 0)
            patch.setattr(linear_solvers, "_DIRECT_FALLBACK_UP_TO", 0)
        iterated = get_solver(spec).solve(equation, size)
    if "linear solver" in iterated.warning:
        assert contrast > 1e2
        assert not can_factorise
    else:
        # The direct solve's own rounding grows with the contrast.
        allowed = max(1e-9, 1e-13 * contrast) * np.ptp(direct.coefficients)
        assert np.abs(iterated.coefficients - direct.coefficients).max() < allowed


@pytest.mark.parametrize(("spec", "size", "l2"), [("fem-q", 10, 1.57e-3), ("fem-p3", 96, None)])
def test_heat_along_field_lines(solve, spec, size, l2):
    """The test of Sovinec et al. (J. Comput. Phys. 195, 2004), at an anisotropy of 1e10."""
    problem = Problem(
        "nimrod",
        box=[[-0.5, 0.5]] * 2,
        parameters={"k": 1e10, "p": "cos(pi*x)*sin(pi*y)", "q": "-sin(pi*x)*cos(pi*y)"},
        A=[["1 + k*p^2", "k*p*q"], ["k*p*q", "1 + k*q^2"]],
        f="2*pi^2*cos(pi*x)*cos(pi*y)",
        exact="cos(pi*x)*cos(pi*y)",
        boundary="dirichlet",
    )
    (solution,), (errors,) = solve(problem, spec, [size])
    assert not solution.warning
    assert errors.l2 == pytest.approx(l2, rel=0.01) if l2 else errors.l2 < 0.02


@pytest.mark.parametrize("A", ["10^(9*x*y)", "1 + 1e9*exp(-100*((x - 0.5)^2 + (y - 0.5)^2))"])
def test_a_high_contrast_does_not_magnify_the_error_of_quadrature(solve, A):
    """The solution lies in the space, so Galerkin's error is zero. A loose rule gave 10 to 100."""
    boundary = {"xmin": "dirichlet"}
    problem = Problem("p", box=[[0, 1]] * 2, A=A, exact="x^2 + x*y - y^2 + y", boundary=boundary)
    assert solve(problem, "fem-p2", [12])[1][0].h1 < 1e-2
