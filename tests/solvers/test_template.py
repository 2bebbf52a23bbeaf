"""The solver that `ogabench new` writes, against manufactured solutions."""

import runpy
from importlib.resources import files

import numpy as np
import pytest

import ogabench
from ogabench import Problem

Features = runpy.run_path(str(files("ogabench.solvers") / "template.py.txt"))["Features"]

pytestmark = pytest.mark.filterwarnings("error")
SQUARE = [[0, 1], [0, 1]]
ALL_KINDS = {"xmin": "dirichlet", "xmax": {"type": "robin", "alpha": 2}, "default": "neumann"}


def gradient_error(problem, size, **options):
    """Relative, at random points. It ignores the constant that Neumann data leaves open."""
    domain = problem.equation.domain
    points = np.random.default_rng(1).uniform(*domain.bounds.T, (1500, domain.dim))
    points = points[domain.contains(points)]
    solution = Features(**options).solve(problem.equation, size)
    assert solution.dof == Features().dof(problem.equation, size) == size
    values, gradients = problem.exact.evaluate(points)
    error = np.linalg.norm(solution.gradient(points) - gradients) / np.linalg.norm(gradients)
    if not problem.equation.ignores_constants:
        error = max(error, np.linalg.norm(solution(points) - values) / np.linalg.norm(values))
    return error


def in_dimension(dim):
    mean = f"({' + '.join(f'x{axis + 1}' for axis in range(dim))})/{dim}"
    data = {"A": "1 + x1*x2/2", "b": [1] * dim, "c": 1, "exact": f"exp({mean}) + x3^2"}
    return {"box": [[0, 1]] * dim, "boundary": ALL_KINDS, **data}


CASES = {
    "1D": (
        {
            "box": [[-1, 2]],
            "A": "2 + sin(x)",
            "b": [3],
            "exact": "exp(sin(2*x))",
            "boundary": ALL_KINDS,
        },
        16,
        128,
        1e-6,
    ),
    "oscillating": (
        {"box": [[0, 1]], "exact": "sin(60*x)", "boundary": "dirichlet"},
        32,
        128,
        1e-6,
    ),
    "tensor A": (
        {
            "box": SQUARE,
            "A": [["2 + x", "x*y"], ["x*y", "1 + y^2"]],
            "b": ["y", "-x"],
            "c": -3,
            "exact": "sin(3*x + y)*exp(y)",
            "boundary": ALL_KINDS,
        },
        32,
        256,
        1e-6,
    ),
    "callable A": (
        {
            "box": SQUARE,
            "A": lambda x, y: 1 + x + 0 * y,
            "f": "-2 - 4*x",
            "exact": "x^2",
            "boundary": "dirichlet",
        },
        16,
        128,
        1e-5,
    ),
    "pure Neumann": (
        {"box": SQUARE, "exact": "cos(2*x)*exp(y)", "boundary": "neumann"},
        32,
        256,
        1e-6,
    ),
    "complex": (
        {
            "box": SQUARE,
            "c": "-100 + i",
            "exact": "exp(i*(6*x + 8*y))",
            "boundary": {"default": {"type": "robin", "alpha": "-10*i"}},
        },
        32,
        256,
        1e-5,
    ),
    "3D": (in_dimension(3), 32, 256, 1e-3),
    "5D": (in_dimension(5), 32, 256, 1e-2),
    "10D": (in_dimension(10), 16, 256, 1e-1),
}


@pytest.mark.parametrize("name", CASES)
def test_it_converges(name):
    data, few, many, bound = CASES[name]
    problem = Problem("p", **data)
    assert Features().decline(problem.equation) is None
    assert gradient_error(problem, many) < min(bound, gradient_error(problem, few) / 5)


def test_the_units_do_not_matter():
    def error(length, conductivity):
        problem = Problem(
            "p",
            box=[[5 * length, 6 * length], [0, 3 * length]],
            parameters={"L": length, "k": conductivity},
            A="k*(1 + y/L)",
            b=["k/L", 0],
            exact="sin(x/L + y/L)",
            boundary=ALL_KINDS | {"xmax": {"type": "robin", "alpha": "k/L"}},
        )
        return gradient_error(problem, 40)

    assert error(1, 1) < 1e-2
    assert [error(1e-9, 400), error(1e6, 1e-12)] == pytest.approx([error(1, 1)] * 2, rel=1e-3)


def test_a_mesh_and_the_options():
    mesh = ogabench.Mesh([[0, 0], [2, 0], [0, 1]], [[0, 1, 2]])
    problem = Problem("p", mesh=mesh, exact="exp(x)*sin(2*y)", boundary={"xmin": "dirichlet"})
    assert gradient_error(problem, 128, scale=3, oversampling=4) < 1e-3
    with pytest.raises(ogabench.InputError, match="positive"):
        Features(scale=0)


@pytest.mark.parametrize(
    ("A", "is_declined"),
    [
        ("where(x < 0.3, 1, 5)", True),
        ("1 + x + (hypot(x, y) < 0.4)", True),
        ("2 + tanh(100*x - 50)", False),
        ("1 + abs(x - y)", False),
    ],
)
def test_it_declines_a_jump_in_A(A, is_declined):
    reason = Features().decline(Problem("p", box=SQUARE, A=A, c=1, f=1).equation)
    assert ("A jumps" in (reason or "")) == is_declined
