"""A program written against release a273342: every name and argument in its docs/python.md.

Later releases add tests here. They never change or drop one.
"""

import inspect
from dataclasses import dataclass, replace

import numpy as np
import pytest

import ogabench
from ogabench.problems.box import Box
from ogabench.problems.equation import Equation

STUDY_OPTIONS = ["out", "report", "force", "timeout", "jobs", "client", "progress"]
SIGNATURES = {
    "run": (
        ["problems", "solvers", "sizes"],
        ["neurons", "parameters", "seeds", "repeat", *STUDY_OPTIONS],
    ),
    "reproduce": ([], ["quick", "full", "only", *STUDY_OPTIONS]),
    "load": (["folder"], []),
    "report": (["folder", "formats"], []),
    "check": (["problem"], []),
    "load_solution": (["path"], []),
    "write_vtu": (["solution", "path", "problem"], []),
    "get_problem": (["source"], []),
    "get_solver": (["spec"], []),
    "register_problem": (["problem"], []),
    "register_solver": (["cls"], []),
    "Mesh": (["vertices", "cells", "boundaries"], []),
    "Problem": (
        ["name"],
        ["box", "mesh", "A", "c", "f", "exact", "gradient", "boundary", "parameters",
         "description"],
    ),
}  # fmt: skip
COLUMNS = """problem case solver options size dof l2 h1 l2_order h1_order seconds status message
    table solution label topic seed repeat l2_mod_kernel h1_mod_kernel reference_l2 reference_h1
    unresolved details threads jobs processor field"""


@pytest.fixture(autouse=True)
def empty_registries(monkeypatch):
    monkeypatch.setattr("ogabench.solvers.registry._registered", {})
    monkeypatch.setattr("ogabench.problems.registry._registered", {})


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_names_and_places(name):
    positional, keywords = SIGNATURES[name]
    signature = inspect.signature(getattr(ogabench, name))
    assert list(signature.parameters)[: len(positional)] == positional
    bound = signature.bind(*positional, **dict.fromkeys(keywords))
    assert list(bound.arguments) == [*positional, *keywords]
    assert name in ogabench.__all__


def test_bad_input_is_a_value_error():
    assert issubclass(ogabench.InputError, ValueError)
    with pytest.raises(ogabench.InputError):
        ogabench.get_problem("no such problem")


def test_a_study_and_its_files(tmp_path):
    results = ogabench.run(
        ["example1"],
        ["oga[directions=random]", ogabench.get_solver("fem-p2")],
        neurons=[16],
        parameters={"c": [1, 2]},
        seeds=[0, 1],
        repeat=2,
        out=tmp_path / "study",
        report=False,
        force=True,
        timeout=600,
        jobs=1,
        client=None,
        progress=False,
    )
    assert isinstance(results, ogabench.Results)
    assert list(results.frame)[: len(COLUMNS.split())] == COLUMNS.split()
    assert results.frame["status"].tolist() == ["ok"] * 12
    assert results.study["command"].startswith("ogabench run example1")
    assert ogabench.load(results.folder).frame.equals(results.frame)
    assert len(results.export_vtu()) < len(results.export_vtu(every_size=True))
    assert results.folder / "tables" in ogabench.report(results.folder, ["md"])

    solution = results.solution(solver="fem-p2", case="c=2", repeat=1)
    assert solution([[0.0]]) == pytest.approx([1], abs=1e-2)
    network = ogabench.load_solution(results.folder / results.frame["solution"][0])
    assert network.gradient([[0.5]])[0] == pytest.approx([-np.pi], abs=0.2)
    assert set(network.arrays()) == {"weights", "biases", "coefficients", "power"}
    ogabench.write_vtu(network, tmp_path / "network.vtu", "example1")
    assert (tmp_path / "network.vtu").stat().st_size


def test_reproduce():
    frame = ogabench.reproduce(quick=True, full=False, only="example1").frame
    assert {"4.1", "4.2"} <= set(frame["table"])


def test_problems():
    square = ogabench.Mesh(
        np.array([[0, 0], [1, 0], [1, 1], [0, 1]]),
        np.array([[0, 1, 2], [0, 2, 3]]),
        boundaries={"floor": [[0, 1]]},
    )
    problem = ogabench.Problem(
        "ramp",
        mesh=square,
        A=[[2, 0], [0, 1]],
        c="k",
        f=lambda x, y: 3 * np.sin(x) * y,
        exact=lambda x, y: np.sin(x) * y,
        gradient=[lambda x, y: np.cos(x) * y, "sin(x)"],
        boundary={"floor": "dirichlet", "default": {"type": "robin", "alpha": 2}},
        parameters={"k": 1},
        description="A ramp.",
    )
    assert ogabench.register_problem(problem) is ogabench.get_problem("ramp")
    assert (problem.name, problem.case, problem.dim) == ("ramp", "k=1", 2)
    assert problem.with_parameters(k=3).case == "k=3"
    assert problem.exact([[1, 2]]) == pytest.approx([2 * np.sin(1)])
    checked = ogabench.check("ramp")
    assert (bool(checked.notes), checked.warnings) == (True, [])
    assert checked.nearest_eigenvalue > 1
    assert ogabench.Problem("unknown", box=[[0, 1]], f=1).exact is None

    equation, x = problem.equation, np.array([[0.25, 0.5]])
    assert isinstance(equation, Equation)
    assert (equation.dim, equation.A(x).tolist(), equation.c(x)) == (2, [[[2, 0], [0, 1]]], [1])
    assert equation.f(x) == pytest.approx([1.5 * np.sin(0.25)])
    assert equation.domain.simplices.vertices.shape == (4, 2)
    assert equation.domain.simplices.cells.shape == (2, 3)
    floor, rest = equation.boundary
    assert (floor.name, floor.kind, len(floor.faces)) == ("floor", "dirichlet", 1)
    assert rest.alpha(x) == [2]


@pytest.mark.parametrize(("name", "kind", "area"), [("mixed", Box, 2), ("l-shape", "Mesh", 3)])
def test_domains(name, kind, area):
    equation = ogabench.get_problem(name).equation
    domain = equation.domain
    assert isinstance(domain, ogabench.Mesh if kind == "Mesh" else kind)
    assert domain.bounds.shape == (2, 2)
    points, weights, _ = domain.rule(4, 2)
    assert domain.contains(points).all()
    assert weights.sum() == pytest.approx(area)
    outflow = 0
    for part in equation.boundary:
        points, weights, normals = domain.boundary_rule(part.faces, 4, 2)
        assert part.value(points, normals).shape == weights.shape
        outflow += weights @ (points * normals).sum(axis=1)
    assert outflow == pytest.approx(2 * area)


def test_a_solver_with_every_hook():
    @dataclass
    class Constant(ogabench.Solution):
        value: float
        dim: int
        dof: int

        def evaluate(self, points):
            return np.full(len(points), self.value), np.zeros(points.shape)

        def arrays(self):
            return {"value": np.array(self.value)}

    @ogabench.register_solver
    @dataclass(frozen=True)
    class Mean(ogabench.Solver):
        name, size_label, is_network, is_incremental = "mean", "cells", True, True
        points: int | None = None
        seed: int = 0

        @property
        def is_seeded(self):
            return True

        def decline(self, equation):
            return "it needs a box" if isinstance(equation.domain, ogabench.Mesh) else None

        def resolved(self, equation, largest_size):
            return replace(self, points=self.points or 3)

        def dof(self, equation, size):
            return size

        def memory(self, equation, size):
            return 100.0

        def h1_order(self, dim):
            return 0.0

        def warm_up(self, equation, size):
            self.solve(equation, 1)

        def solve(self, equation, size):
            x, weights, _ = equation.domain.rule(size, self.points)
            solution = Constant(weights @ equation.f(x) / (weights @ equation.c(x)), 1, size)
            solution.warning, solution.details = "only a constant", f"seed={self.seed}"
            return solution

        def solve_all(self, equation, sizes):
            for size in sizes:
                yield self.solve(equation, size)

    bump = ogabench.Problem("bump", box=[[0, 1]], c=1, exact="2 + cos(pi*x)")
    results = ogabench.run([bump, "l-shape"], "mean", sizes=[4, 8], seeds=[5])
    frame = results.frame
    assert frame["status"].tolist() == ["warning"] * 2 + ["skipped"] * 2
    assert frame["message"].tolist() == ["only a constant"] * 2 + ["it needs a box"] * 2
    assert (frame["options"][0], frame["details"][0]) == ("points=3,seed=5", "seed=5")
    assert frame["l2"][1] == pytest.approx(0.5**0.5, rel=1e-3)
    assert np.load(results.folder / frame["solution"][1])["value"] == pytest.approx(2)
