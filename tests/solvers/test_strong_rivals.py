"""fem-q, spectral, fem-adaptive and linearized: known figures, orders, and their files."""

import meshio
import numpy as np
import pytest

import ogabench
from ogabench import Mesh, Problem, get_problem, get_solver
from ogabench.solvers.fem.bisection import LabelledMesh
from ogabench.solvers.tensor import solving

EXACT = {1: "sin(2*x) + exp(x/3)", 2: "sin(x + 2*y) * exp(y/2)", 3: "sin(x + y - z) * exp(z/2)"}
KINDS = ["neumann", "dirichlet", "robin", "mixed"]


def varying(domain, boundary, dim):
    A = [["2 + sin(x)" if i == j else "cos(x)/4" for j in range(dim)] for i in range(dim)]
    if dim == 1 and "ymax" in boundary:
        boundary = {"xmin": "dirichlet", "xmax": boundary["ymax"]}
    return Problem("p", A=A, c="1 + cos(x)", exact=EXACT[dim], boundary=boundary, **domain)


@pytest.mark.parametrize(
    ("problem", "spec", "size", "h1"),
    [
        ("example2", "fem-q", 7, 1.542),
        ("example2", "fem-q[degree=9]", 3, 2.494e-1),
        ("example2", "spectral", 26, 6.04e-4),
        ("example3", "fem-q", 7, 1.416e-2),
        ("example3", "fem-q[degree=9]", 3, 8.69e-4),
        ("example3", "spectral", 26, 6.8e-8),
        ("example4", "fem-q[degree=2]", 4, 3.580e-1),
        ("example4", "fem-q[degree=3]", 3, 1.104e-1),
        ("example4", "spectral", 9, 8.97e-4),
    ],
)
def test_errors_that_ngsolve_gives(solve, problem, spec, size, h1):
    assert solve(problem, spec, [size])[1][0].h1 == pytest.approx(h1, rel=0.01)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("name", "dim", "degree"), [("interval", 1, 5), ("offset", 2, 3), ("cube", 3, 2)]
)
def test_tensor_elements_have_their_order(solve, domains, boundaries, name, dim, degree, kind):
    problem = varying(domains[name], boundaries[kind], dim)
    coarse, fine = solve(problem, f"fem-q[degree={degree}]", [4, 8])[1]
    orders = np.log2([coarse.l2 / fine.l2, coarse.h1 / fine.h1])
    assert orders == pytest.approx([degree + 1, degree], abs=0.2)


def test_the_factored_operator_is_the_assembled_one(domains, boundaries, monkeypatch):
    equation = varying(domains["offset"], boundaries["mixed"], 2).equation
    factorised = get_solver("fem-q").solve(equation, 3)
    monkeypatch.setattr(solving, "_FEW_ENTRIES", 0)
    iterated = get_solver("fem-q").solve(equation, 3)
    assert "splu" in factorised.details
    assert "gmres" in iterated.details
    assert iterated.coefficients == pytest.approx(factorised.coefficients, abs=1e-11)


@pytest.mark.parametrize("spec", ["fem-p3", "fem-p4"])
@pytest.mark.parametrize("name", ["cube", "wedge"])
def test_high_degrees_on_tetrahedra(solve, domains, boundaries, name, spec):
    problem = varying(domains[name], boundaries["mixed"], 3)
    solutions, (coarse, fine) = solve(problem, spec, [2, 4])
    assert np.log2(coarse.h1 / fine.h1) == pytest.approx(int(spec[-1]), abs=0.3)
    assert solutions[1].dof == get_solver(spec).dof(problem.equation, 4)


@pytest.mark.parametrize("kind", KINDS)
def test_spectral_reaches_rounding_and_stops(solve, domains, boundaries, kind):
    (solution,), (errors,) = solve(
        varying(domains["square"], boundaries[kind], 2), "spectral", [40]
    )
    assert errors.h1 < 1e-11
    assert (solution.warning, solution.dof < 41**2) == ("", True)
    assert "rounding" in solution.note


def test_spectral_is_well_conditioned_at_degree_100(solve):
    problem = Problem("p", box=[[0, 1]] * 2, c=1, exact="cos(120*x + 50*y)", boundary="dirichlet")
    (solution,), (errors,) = solve(problem, "spectral", [100])
    assert solution.dof == 101**2
    assert errors.h1_relative < 1e-11


@pytest.mark.parametrize("kind", KINDS)
def test_total_degree_holds_its_polynomials_and_converges(solve, boundaries, kind):
    A = [["2 + x1/2" if i == j else "x2/8" for j in range(4)] for i in range(4)]
    arguments = {
        "box": [[0, 1], [-1, 1], [0, 2], [0, 1]],
        "A": A,
        "c": "1 + x3",
        "boundary": boundaries[kind],
    }
    coarse, fine = solve(
        Problem("p", exact="exp((x1 - x2*x3 + x4)/3)", **arguments), "spectral", [3, 6]
    )[1]
    assert fine.h1 < coarse.h1 / 30
    assert solve(Problem("p", exact="x1*x2 - x4^2", **arguments), "spectral", [4])[1][0].h1 < 1e-9


def test_ten_dimensions(solve):
    (solution,), (errors,) = solve("gaussian-10d", "spectral", [4])
    assert (solution.dof, errors.h1 < 7e-3) == (1001, True)


@pytest.mark.parametrize(("spec", "size"), [("fem-q", 6), ("spectral", 12), ("fem-adaptive", 900)])
def test_pure_neumann_takes_the_solution_of_mean_zero(solve, spec, size):
    problem = Problem("p", box=[[0, 1]] * 2, exact="cos(pi*x) * cos(2*pi*y) + x - 1/2")
    assert solve(problem, spec, [size])[1][0].l2 < 3e-4


@pytest.mark.parametrize("name", ["interval", "pentagon", "cube", "wedge"])
def test_bisection_stays_conforming_and_keeps_the_boundary(domains, name):
    domain = Problem("p", f=0, **domains[name]).equation.domain
    mesh, random = LabelledMesh.of(*domain.coarsest_triangulation()), np.random.default_rng(0)
    volume = mesh.simplices.geometry()[0].sum()
    for _ in range(7):
        mesh = mesh.refined(random.choice(len(mesh.labels), 1 + len(mesh.labels) // 4))[0]
    fine, faces = mesh.simplices, mesh.faces
    assert fine.geometry()[0].sum() == pytest.approx(volume)
    assert Mesh(fine.vertices, fine.cells).face_count == len(faces.cells)
    normals = domain.boundary_rule(np.arange(domain.face_count), 1, 1).normals
    assert fine.normals(faces.cells, faces.opposite) == pytest.approx(normals[faces.labels])


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_adaptivity_restores_the_order_at_a_corner(solve, degree):
    sizes = [768, 3072]
    solutions, (coarse, fine) = solve("l-shape", f"fem-adaptive[degree={degree}]", sizes)
    assert all(0.95 * size < u.dof <= size for u, size in zip(solutions, sizes, strict=True))
    assert degree / 2 - 0.1 < np.log(coarse.h1 / fine.h1) / np.log(4) < degree / 2 + 0.7
    assert degree != 3 or coarse.h1 < 9e-3


def test_adaptivity_finds_a_peak(solve):
    assert solve("gaussian-peak", "fem-adaptive[degree=4]", [768])[1][0].h1 < 3e-2


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("name", "dim"), [("interval", 1), ("pentagon", 2), ("wedge", 3)])
def test_adaptive_orders_with_varying_coefficients(solve, domains, boundaries, name, dim, kind):
    sizes = [{1: 20, 2: 100, 3: 200}[dim] * factor for factor in (1, 6)]
    coarse, fine = solve(
        varying(domains[name], boundaries[kind], dim), "fem-adaptive[degree=2]", sizes
    )[1]
    assert np.log(coarse.h1 / fine.h1) / np.log(6) == pytest.approx(2 / dim, abs=0.25)


def test_a_size_is_the_same_alone_and_on_the_way_to_another():
    equation, solver = get_problem("l-shape").equation, get_solver("fem-adaptive")
    _, on_the_way, _ = solver.solve_all(equation, [100, 200, 300])
    assert np.array_equal(solver.solve(equation, 200).coefficients, on_the_way.coefficients)


@pytest.mark.parametrize(("size", "published"), [(88, 8.08e-3), (165, 1.91e-3), (318, 6.2e-4)])
def test_fixed_neurons_against_liu_mao_and_xu(solve, size, published):
    (solution,), (errors,) = solve("liu-2d", "linearized[power=3]", [size])
    assert (solution.dof, solution.warning) == (size, "")
    assert errors.h1 < 1.3 * published


@pytest.mark.parametrize("kind", KINDS)
def test_fixed_neurons_have_the_greedy_order(solve, domains, boundaries, kind):
    coarse, fine = solve(
        varying(domains["pentagon"], boundaries[kind], 2), "linearized", [32, 128]
    )[1]
    assert np.log(coarse.h1 / fine.h1) / np.log(4) > 1.25 - 0.3


def test_solutions_are_saved_and_exported():
    specs = ["fem-q", "spectral", "fem-adaptive", "linearized"]
    results = ogabench.run("mixed", specs, neurons=[4, 32])
    frame, exact = results.frame, get_problem("mixed").exact
    assert frame.query("solver == 'linearized'")["dof"].tolist() == [4, 12, 32, 96]
    assert "least size" in frame.query("solver == 'fem-adaptive'")["message"].iloc[0]
    for row in frame.groupby("solver").tail(1).itertuples():
        solution = ogabench.load_solution(results.folder / row.solution)
        assert solution.dof == row.dof
        assert solution([[0.7, 0.3]]) == pytest.approx(exact([[0.7, 0.3]]), abs=0.02)
    grids = [meshio.read(path) for path in results.export_vtu()]
    assert len(grids) == len(specs)
    assert all(np.abs(g.point_data["u"] - exact(g.points[:, :2])).max() < 0.1 for g in grids)
