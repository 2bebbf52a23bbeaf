from pathlib import Path

import numpy as np
import pytest

from ogabench import InputError, Problem, get_solver
from ogabench.problems.checks.data import check_data

ELL = Path(__file__).parents[1] / "fixtures" / "meshes" / "ell.msh"
AGREES = "f and the boundary data agree with the exact solution"
POLAR = {"r": "hypot(x - 0.137, y - 0.291)", "theta": "atan2(y - 0.291, x - 0.137)"}


def checked(dim, exact, **others):
    parameters = {"s": "x - 0.413"} | (POLAR if dim > 1 else {})
    return check_data(
        Problem("p", box=[[0, 1]] * dim, exact=exact, parameters=parameters, **others)
    )


@pytest.mark.parametrize(
    ("dim", "exact", "fault"),
    [
        (1, "sqrt(s^2)", r"flux .* jumps by 2 .* at \(0.413\)"),
        (1, "sqrt(x^2 - 0.82*x + 0.1681)", r"flux .* at \(0.41\)"),
        (1, "acos(cos(5*x + 1))", "flux"),
        (1, "sin(9*x) + 0.01*abs(s)", "flux"),
        (1, "x + exp(-abs(s)/1e-7)", "flux"),
        (1, "x + heaviside(s)*exp(-abs(s)/1e-7)", "it jumps"),
        (2, "log(r) + exp(10*x)", "singular"),
        (2, "x + 1e-5*log(r)", "singular"),
        (1, "sqrt(max(0, s))", "singular|flux"),
        (1, "x + max(0, 1 - abs(s)/1e-6)^3", "flux"),
        (1, "atan(1/s)", "it jumps by 3.14"),
        (1, "101325 + heaviside(s)", "it jumps by 1 "),
        (1, "mod(x, 0.3)", "it jumps by 0.3"),
        (1, "x + (abs(s) < 1e-5)", "it jumps"),
        (1, "tan(2*x)", r"singular at \(0.7854\)"),
        (1, "1/s^2", "singular"),
        (1, "cbrt(s)", "singular"),
        (1, "abs(x) + x^2", "boundary data .* just inside"),
        (2, "x + 0.01*log(r)", r"singular at \(0.137, 0.291\)"),
        (2, "bessely(0, 5*r)", "singular"),
        (2, "log(hypot(x - 1, y - 0.291))", r"singular at \(1, 0.291\)"),
        (2, "sqrt(r)*sin(theta/2)", r"it jumps .*, 0.291\)"),
        (2, "sqrt((r - 0.5)^2)", "flux"),
        (3, "1/hypot(r, z - 0.31)", "singular"),
        (3, "log(r)", "singular"),
        (3, "x + (0.3 < x < 0.31 and 0.5 < y < 0.51 and 0.7 < z < 0.71)", "it jumps"),
        (3, "x + 5*(abs(s) < 0.01)*(abs(y - 0.2) < 0.01)*(abs(z - 0.6) < 0.01)", "it jumps"),
        (6, "abs(x1 + x5 - 0.9)", "flux"),
    ],
)
def test_what_is_no_weak_solution_is_refused_with_its_place(dim, exact, fault):
    with pytest.raises(InputError, match=f"solution.exact: .*{fault}"):
        checked(dim, exact)


@pytest.mark.parametrize(
    ("dim", "exact"),
    [
        (1, "abs(s)^1.5"),
        (1, "max(0, s)^1.5"),
        (1, "(heaviside(s)*s/2)^1.75"),
        (2, "max(0.04 - r^2, 0)^1.5"),
        (2, "sin(r)/r"),
        (2, "where(abs(s) < 0.1 and abs(y - 0.5) < 0.1, ((s^2 - 0.01)*((y - 0.5)^2 - 0.01))^2, 0)"),
        (1, "tanh(s/1e-6)"),
        (1, "sqrt(s^2 + 1e-10)"),
        (1, "(exp(s) - 1)/s"),
        (1, "log(x + 1e-7)"),
        (1, "(mod(x, 0.25)*(0.25 - mod(x, 0.25)))^2"),
        (1, "where(abs(s) < 0.3, exp(-1/(1 - (s/0.3)^2)), 0)"),
        (2, "r^0.1"),
        (2, "exp(-r/1e-5)"),
        (2, "(1 - cos(r))/r^2"),
        (2, "besselj(1, 4*r)*cos(theta)"),
        (2, "where(r < 0.5, r^2, 0.25 + 0.5*log(2*r))"),
        (3, "hypot(r, z - 0.31)^-0.2"),
    ],
)
def test_steep_or_singular_weak_solutions_pass(dim, exact):
    assert checked(dim, exact)[-1] == AGREES


def test_a_branch_cut_must_lie_outside(solve):
    def corner(angle):
        exact = f"(x^2+y^2)^(1/3)*sin(2/3*{angle})"
        return Problem("p", mesh=ELL, f=0, exact=exact, boundary="dirichlet")

    for angle, place in (("atan2(y,x)", r"\(-0.\d+, 0\)"), ("atan(y/x)", r"\(0, 0.\d+\)")):
        with pytest.raises(InputError, match=f"it jumps .* at {place}"):
            check_data(corner(angle))
    right = corner("where(y<0, atan2(y,x)+2*pi, atan2(y,x))")
    assert check_data(right)[-1] == AGREES
    coarse, fine = solve(right, "fem-p1", [4, 8])[1]
    assert np.log2(coarse.h1 / fine.h1) == pytest.approx(2 / 3, abs=0.06)


def test_callables_are_searched_by_their_values():
    def square(x, y):
        return (x - 0.137) ** 2 + (y - 0.291) ** 2

    kink = [lambda x, y: np.sign(x + y - 0.8)] * 2
    with pytest.raises(InputError, match="flux"):
        checked(2, lambda x, y: np.abs(x + y - 0.8), gradient=kink, f=0)
    with pytest.raises(InputError, match="it jumps"):
        checked(2, lambda x, y: 1.0 * (x > 0.313), gradient=[0, 0], f=0)
    pole = ["2*cos(theta)/r", "2*sin(theta)/r"]
    with pytest.raises(InputError, match="singular"):
        checked(2, lambda x, y: np.log(square(x, y)), gradient=pole, f=0)
    cone = ["cos(theta)", "sin(theta)"]
    assert checked(2, lambda x, y: np.sqrt(square(x, y)), gradient=cone, f="-1/r")[-1] == AGREES


@pytest.mark.parametrize("power", [0.05, 0.1, 0.25, 0.3, 0.5])
def test_rounding_in_a_derived_source_is_no_singularity(power):
    assert checked(2, f"(x^2 + y^2)^({power}/2)*sin({power}*atan2(y, x))")[-1] == AGREES


def test_a_flux_that_is_undefined_on_the_boundary_is_its_limit():
    def flux(exact):
        (part,) = Problem("p", box=[[0, 1]], exact=exact).equation.boundary
        return part.value(np.array([[0.0]]), np.array([[-1.0]]))[0]

    for exact in ("x*sqrt(2*x) + 3*x", "exp(2*log(x)) + 3*x", "3*sqrt(x^2)"):
        assert flux(exact) == pytest.approx(-3, abs=1e-10)
    for exact in ("x*(2*x)^-0.3", "(1 - cos(x))/x"):  # unbounded; lost to rounding
        assert not np.isfinite(flux(exact))


def test_a_kink_across_a_thin_domain():
    with pytest.raises(InputError, match="flux"):
        check_data(Problem("p", box=[[0, 1], [0, 1e-5]], exact="abs(y - 3e-6)"))


def test_a_limit_lost_to_rounding_is_refused_with_a_rewrite_that_passes():
    with pytest.raises(InputError, match=r"expm1\(x\)/x"):
        check_data(Problem("p", box=[[-1, 1]], exact="(exp(x) - 1)/x"))
    assert check_data(Problem("p", box=[[-1, 1]], exact="expm1(x)/x"))[-1] == AGREES


def test_a_value_that_is_undefined_on_the_boundary_is_its_limit():
    problem = Problem("p", box=[[0, 1]], exact="2 + x*log(x)", boundary="dirichlet")
    assert check_data(problem)[-1] == AGREES
    solution = get_solver("fem-p1").solve(problem.equation, 16)
    assert solution(np.array([[0.0], [0.5]])) == pytest.approx([2, 2 + np.log(0.5) / 2], abs=1e-3)
