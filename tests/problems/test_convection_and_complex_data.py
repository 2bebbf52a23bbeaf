import json
from pathlib import Path

import numpy as np
import pytest

from ogabench import InputError, Problem, get_problem
from ogabench.problems.checks.data import check_data
from ogabench.problems.checks.mesh_listing import mesh_listing
from ogabench.reports.document import Formula
from ogabench.reports.sections.statement import statement_blocks
from ogabench.reports.sections.typst_math import typeset

BAR = Path(__file__).parents[1] / "fixtures" / "meshes" / "two_materials.msh"
SQUARE = [[-0.5, 0.5], [-0.5, 0.5]]
POINTS = np.array([[0.3, 0.4], [0.7, 0.1]])
X, Y = POINTS.T
AGREES = "f and the boundary data agree with the exact solution"
WAVES = {
    "plane": ("exp(i*k*(x*cos(pi/13) + y*sin(pi/13)))", "0"),
    "point source": ("hankel1(0, k*sqrt((x + 0.8)^2 + (y - 0.13)^2))", "0"),
    "Bessel": (
        "cos(k*r)/k - exp(i*k)*besselj(0, k*r)/(k*(besselj(0, k) + i*besselj(1, k)))",
        "sin(k*r)/r",
    ),
}


def wave(exact, f, k):
    return Problem(
        "wave",
        box=SQUARE,
        c="-k^2",
        f=f,
        exact=exact,
        boundary={"default": {"type": "robin", "alpha": "i*k"}},
        parameters={"k": k, "r": "sqrt(x^2 + y^2)"},
    )


@pytest.mark.parametrize("k", [100, 400])
@pytest.mark.parametrize("name", WAVES)
def test_waves_pass_with_their_source_only(name, k):
    exact, f = WAVES[name]
    assert check_data(wave(exact, f, k))[-1] == AGREES
    assert check_data(wave(exact, None, k))[-1] == AGREES
    with pytest.raises(InputError, match=r"equation\.f: it does not agree"):
        check_data(wave(exact, f"{f} + 0.1j", k))


def test_a_file_with_convection_and_complex_data(tmp_path):
    path = tmp_path / "drift.toml"
    path.write_text(
        """
        parameters = { speed = 2, z = "1 - 2j" }
        domain.box = [[0, 1], [0, 1]]
        equation = { b = ["speed", "y"], c = "z" }
        solution.exact = "y^2*exp(i*x)"
        boundary.default = { type = "robin", alpha = "3*i" }
        """
    )
    problem = get_problem(path)
    equation, u = problem.equation, Y**2 * np.exp(1j * X)
    assert check_data(problem)[-1] == AGREES
    assert equation.b.constant is None
    assert equation.b(POINTS).tolist() == [[2, 0.4], [2, 0.1]]
    assert equation.f(POINTS) == pytest.approx((1 - 2 / Y**2 + 2j + 2 + (1 - 2j)) * u)
    assert equation.boundary[0].value(POINTS, np.eye(2)[[0, 0]]) == pytest.approx(4j * u)
    statement = json.loads(json.dumps(problem.statement()))
    assert statement["parameters"] == {"speed": 2, "z": "1 - 2j"}
    assert (statement["b"], statement["is_complex"]) == (["2", "y"], True)
    other = problem.with_parameters(speed=5, z=3 + 1j)
    assert (other.case, other.equation.c.constant) == ("speed=5,z=3+1j", 3 + 1j)
    assert other.equation.b(POINTS)[0, 0] == 5


def test_a_zero_b_is_none_and_any_other_changes_the_fingerprint():
    def problem(b):
        return Problem("p", box=SQUARE, b=b, f=1, parameters={"a": 0})

    for zero in (0, [0, "a*x"]):
        assert problem(zero).equation.b is None
        assert problem(zero).fingerprint == problem(None).fingerprint
    assert len({problem(b).fingerprint for b in (None, [1, 0], [0, 1])}) == 3
    assert problem([1, 0]).equation.ignores_constants
    assert Problem("p", box=[[0, 1]], b=3, f=1).equation.b.constant.tolist() == [3]


def test_a_jump_of_b_or_of_an_imaginary_part_is_an_interface():
    problem = Problem("p", box=SQUARE, b=["x < 0.1", 0], c="where(y < 0.2, 1, 1 + i)", f=1)
    assert problem.equation.domain.interfaces == ((0, 0.1), (1, 0.2))


@pytest.mark.parametrize(
    ("arguments", "is_complex"),
    [
        ({"f": "abs(x + i)", "b": [1, 2]}, False),
        ({"f": lambda x, y: x}, False),
        ({"f": lambda x, y: 1j * x}, True),
        ({"f": 1, "c": np.complex64(1j)}, True),
        ({"f": 0, "exact": "i*x"}, True),
        ({"f": 1, "boundary": {"xmin": {"type": "robin", "alpha": 1j}}}, True),
        ({"f": 1, "boundary": {"xmin": {"type": "dirichlet", "value": lambda x, y: 1j}}}, True),
    ],
)
def test_any_complex_datum_makes_the_equation_complex(arguments, is_complex):
    assert Problem("p", box=SQUARE, **arguments).equation.is_complex is is_complex


def test_callables_are_checked_with_the_convection_term():
    def u(x, y):
        return np.exp(2j * x + y)

    def problem(factor):
        return Problem(
            "p",
            box=SQUARE,
            b=[lambda x, y: y, 1],
            f=lambda x, y: (3 + factor * (2j * y + 1)) * u(x, y),
            exact=u,
            gradient=[lambda x, y: 2j * u(x, y), u],
        )

    assert check_data(problem(1))[-1] == AGREES
    with pytest.raises(InputError, match=r"does not agree.*b \. grad u"):
        check_data(problem(0))


def test_by_region():
    equation = Problem(
        "p",
        mesh=BAR,
        b={"copper": [1, "y"], "default": 0},
        c={"copper": 2 + 1j, "steel": 3},
        f={"copper": 1, "steel": lambda x, y: 1j * x},
    ).equation
    assert equation.b(POINTS).tolist() == [[1, 0.4], [0, 0]]
    assert equation.c(POINTS).tolist() == [2 + 1j, 3]
    assert equation.f(POINTS).tolist() == [1, 0.7j]
    assert mesh_listing(equation)[-2].endswith("Re c = 2, Im c = 1, f = 1")
    assert "b1 = 0, b2 = 0, c = 3" in mesh_listing(equation)[-1]


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ({"A": "1 + i", "f": 1}, "equation.A: it is complex"),
        ({"b": [0, lambda x, y: 1j * x], "f": 1}, "equation.b: it is complex"),
        ({"b": 1, "f": 1}, "equation.b: 1 does not fit; give a list of 2"),
        ({"b": [1, 2, 3], "f": 1}, "a list of 2"),
        ({"b": ["sqrt(x)", 0], "f": 1}, "equation.b: it is not a finite real"),
        ({"b": [lambda x, y: x, 0], "exact": "x"}, "cannot be derived"),
        ({"box": [[0, "i"]], "f": 1}, "domain.box: 'i' is complex"),
        ({"f": "i*log(x)"}, "equation.f: it is not a finite"),
        ({"exact": "x + i*abs(y - 0.1)"}, "its flux .* jumps"),
        ({"exact": "(x + i*y)^2.5"}, "it jumps"),
        ({"exact": "log(x - 0.7 + i*y)"}, "it jumps"),
        ({"exact": "atan(x + i*(y + 2))"}, "it jumps"),
        ({"exact": "1/(x - 0.11 + i*y)"}, "singular"),
        ({"exact": "tanh(x + i*(y + 1.4))"}, "singular"),
        ({"exact": "hankel1(0, 10*hypot(x - 0.11, y))"}, "singular"),
        (
            {"exact": "i*x", "boundary": {"xmax": {"type": "neumann", "value": "-i"}}},
            "boundary.xmax.value: it does not agree",
        ),
        (
            {
                "f": 0,
                "exact": lambda x, y: 1j * np.abs(x - 0.1),
                "gradient": [lambda x, y: 1j * np.sign(x - 0.1), 0],
            },
            "its flux .* jumps",
        ),
    ],
)
def test_refusals(arguments, hint):
    with pytest.raises(InputError, match=hint):
        check_data(Problem("p", **{"box": SQUARE} | arguments))


@pytest.mark.parametrize(
    "exact", ["log(x + 0.7 + i*y)", "im((x + 0.5 + i*y)^(2/3))", "sqrt(x + i)", "(1 + i)*x^3"]
)
def test_a_cut_outside_the_domain_is_no_fault(exact):
    assert check_data(Problem("p", box=SQUARE, exact=exact, boundary="dirichlet"))[-1] == AGREES


def test_the_statement_shows_convection_only_where_there_is_some():
    def formulas(statement):
        blocks = statement_blocks(statement | {"notes": [], "warnings": []})
        return repr([block for block in blocks if isinstance(block, Formula)])

    statement = Problem("p", box=SQUARE, b=[2, "y"], f=1).statement()
    assert "b dot nabla u" in formulas(statement)
    assert "b = (2, y)" in formulas(statement)
    del statement["b"], statement["is_complex"]
    assert "(A nabla u) + c u" in formulas(statement)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(2 - 3*i)*x", "(2 - 3 i) x"),
        ("(2*i)^x", "(2 i)^(x)"),
        ("hankel2(1, x) - besselj(0, x)", "H_(1)^((2)) (x) - J_(0) (x)"),
        ("abs(x + i)*conj(i*y)", "abs(x + i) overline(i y)"),
    ],
)
def test_complex_formulas_are_typeset(text, expected):
    assert typeset(Problem("p", box=SQUARE, f=text).statement()["f"]) == expected
