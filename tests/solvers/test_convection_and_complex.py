"""Every solver on manufactured solutions with a varying b, and with complex data."""

from dataclasses import dataclass

import meshio
import numpy as np
import pytest

import ogabench
from ogabench import Problem, get_problem, get_solver

KINDS = ["neumann", "dirichlet", "robin", "mixed"]
DATA = {
    "convection": {"b": ["2 + y", "sin(3*x)"], "c": 2, "exact": "sin(x + 2*y) * exp(y/2)"},
    "complex": {"c": "-3 + i*(1 + x)", "exact": "exp(i*(x + 2*y)) + cos(x - y)"},
}
# Two sizes, and the least H1 order between them.
ORDERS = {
    "fem-p1": ([8, 16], 0.9),
    "fem-p3": ([4, 8], 2.8),
    "fem-q[degree=3]": ([4, 8], 2.8),
    "fem-adaptive[degree=2]": ([100, 600], 0.8),
    "spectral": ([5, 10], 10),
    "oga": ([24, 96], 0.95),
    "linearized": ([24, 96], 0.95),
}


def manufactured(feature, boundary, domain):
    if feature == "complex" and not isinstance(boundary, str):
        robin = {"type": "robin", "alpha": "1 + 2*i + i*sin(x)"}
        boundary = {name: own if own == "dirichlet" else robin for name, own in boundary.items()}
    return Problem("p", A="2 + sin(x)", boundary=boundary, **DATA[feature], **domain)


def order(sizes, errors):
    return np.log(errors[0].h1 / errors[1].h1) / np.log(sizes[1] / sizes[0])


@pytest.mark.parametrize("spec", ORDERS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("feature", DATA)
def test_orders(solve, domains, boundaries, feature, kind, spec):
    is_on_mesh = kind == "mixed" and not spec.startswith(("fem-q", "spectral"))
    problem = manufactured(
        feature, boundaries[kind], domains["pentagon" if is_on_mesh else "square"]
    )
    sizes, least = ORDERS[spec]
    solutions, errors = solve(problem, spec, sizes)
    assert order(sizes, errors) > least
    assert not solutions[1].warning


@pytest.mark.parametrize("feature", DATA)
def test_oga_plus_gains_on_them_too(solve, domains, boundaries, feature):
    problem = manufactured(feature, boundaries["mixed"], domains["square"])
    plain, plus = (solve(problem, spec, [24])[1][0].h1 for spec in ("oga", "oga-plus[rounds=2]"))
    assert plus < 0.9 * plain


@pytest.mark.parametrize(
    ("dim", "spec", "size"),
    [(3, "fem-p2", 11), (3, "fem-q", 2), (4, "spectral", 6), (1, "oga", 32)],
)
def test_both_at_once_in_other_dimensions(solve, dim, spec, size):
    exact = f"exp(i*x1 - x{dim}/2)"
    boundary = {"xmin": "dirichlet", "xmax": {"type": "robin", "alpha": "2*i"}}
    problem = Problem(
        "p", box=[[0, 1]] * dim, b=["1 + x1"] * dim, c="i - 1", exact=exact, boundary=boundary
    )
    (solution,), (errors,) = solve(problem, spec, [size])
    assert (errors.h1_relative < 2e-3, solution.warning) == (True, "")


@pytest.mark.parametrize("spec", ["fem-p2", "fem-q", "oga"])
def test_pure_neumann_with_convection(solve, spec):
    problem = Problem("p", box=[[0, 1]] * 2, b=[3, "x"], exact="cos(pi*x) * cos(pi*y) + x - 1/2")
    assert solve(problem, spec, [128 if spec == "oga" else 16])[1][0].l2 < 2e-3


@pytest.mark.parametrize("name", ["fem-p1[", "fem-q[degree=1,"])
def test_supg_is_exact_at_the_nodes_in_1d(name):
    problem = Problem(
        "p", box=[[0, 1]], A=1e-3, b=[1], exact="x - exp((x - 1)/1e-3)", boundary="dirichlet"
    )
    nodes = np.linspace(0, 1, 11)[:, None]
    plain, upwind = (
        get_solver(f"{name}supg={flag}]").solve(problem.equation, 10) for flag in ("false", "true")
    )
    assert upwind(nodes) == pytest.approx(problem.exact(nodes), abs=1e-9)
    assert np.abs(plain(nodes) - problem.exact(nodes)).max() > 1
    assert "peclet=50" in plain.details


@pytest.mark.parametrize(
    ("spec", "sizes", "least"),
    [("fem-p3[supg=true]", [4, 8], 2.8), ("fem-q[degree=2,supg=true]", [4, 8], 1.9),
     ("fem-adaptive[degree=2,supg=true]", [100, 600], 0.8)],
)  # fmt: skip
def test_supg_keeps_the_order(solve, spec, sizes, least):
    problem = Problem(
        "p", box=[[0, 1]] * 2, A="1e-3*(1 + x)", boundary="dirichlet", **DATA["convection"]
    )
    assert order(sizes, solve(problem, spec, sizes)[1]) > least


def test_elements_of_degree_8_on_the_point_source(solve):
    problem = get_problem("point-source").with_parameters(k=100)
    assert solve(problem, "fem-q[degree=8]", [14])[1][0].h1_relative == pytest.approx(
        1.6e-3, rel=0.1
    )


@dataclass(frozen=True)
class Earlier(ogabench.Solver):
    """A plug-in from before convection and complex data."""

    name = "earlier"

    def dof(self, equation, size):
        return size

    def solve(self, equation, size):
        raise AssertionError("it must never be handed such a problem")


def test_an_earlier_plug_in_declines():
    frame = ogabench.run(["nist-06", "plane-wave"], Earlier(), 4).frame
    assert frame["status"].tolist() == ["skipped"] * 2
    assert ["convection" in frame["message"][0], "complex" in frame["message"][1]] == [True, True]


def test_complex_solutions_are_saved_and_exported():
    specs = ["oga", "oga-wave", "fem-p2", "fem-q", "spectral"]
    results = ogabench.run("plane-wave", specs, neurons=64, parameters={"k": 5})
    exact = get_problem("plane-wave").with_parameters(k=5).exact
    for path in results.export_vtu():
        grid = meshio.read(path)
        values = grid.point_data["u"] + 1j * grid.point_data["u_imag"]
        assert np.abs(values - exact(grid.points[:, :2])).max() < 0.05
    assert len(list(results.folder.glob("vtu/*"))) == len(specs)
