"""What release 308c9bf added: a program with the names in its docs, and a folder that it wrote.

Later releases add tests here. They never change or drop one.
"""

import inspect
import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import ogabench

FIXTURE = Path(__file__).parents[1] / "fixtures" / "release-308c9bf"
VALUES = json.loads((FIXTURE / "values.json").read_text())  # as that release evaluated them
SPECS = [
    "oga[constant=false,grow=false]",
    "oga-plus[rounds=1,constant=true,grow=true]",
    "oga-wave[directions=16,cells=2,adapt=false]",
    "linearized[power=3,cells=8,points=3,adapt=false,dirichlet=penalty,penalty=1e4]",
    "linearized[samples=1024]",
    "fem-p2[supg=true]",
    "fem-q[degree=3,supg=true]",
    "fem-adaptive[degree=2,marking=0.4,supg=true]",
    "spectral",
]


@pytest.fixture(autouse=True)
def empty_registries(monkeypatch):
    monkeypatch.setattr("ogabench.solvers.registry._registered", {})
    monkeypatch.setattr("ogabench.problems.registry._registered", {})


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FIXTURE / "results", tmp_path / "results")


def test_its_folder_opens_whole(folder):
    results = ogabench.load(folder)
    written = pd.read_csv(folder / "results.csv")
    assert list(results.frame)[: written.shape[1]] == list(written)
    for column in written.select_dtypes("number").dropna(axis=1, how="all"):
        np.testing.assert_allclose(results.frame[column].astype(float), written[column], rtol=1e-12)
    assert results.frame["status"].tolist() == written["status"].tolist()
    assert [problem["name"] for problem in results.study["problems"]] == ["rod", "wave", "cube"]
    assert len(results.export_vtu()) == 9
    assert all(path.exists() for path in ogabench.report(folder))


@pytest.mark.parametrize("name", VALUES)
def test_its_solutions_keep_their_values(name):
    solution, saved = ogabench.load_solution(FIXTURE / "results" / name), VALUES[name]
    computed = np.append(solution([saved["point"]]), solution.gradient([saved["point"]]))
    assert computed == pytest.approx(list(map(complex, saved["value_and_gradient"])), abs=1e-11)
    assert solution.dof == saved["dof"]


def test_its_problem_files_give_the_same_errors(folder):
    files = [FIXTURE / f"{name}.toml" for name in ("rod", "wave", "cube")]
    old = ogabench.load(folder).frame.query("solver in ('fem-p2', 'spectral')")
    new = ogabench.run(files, ["fem-p2", "spectral"], sizes=4).frame
    np.testing.assert_allclose(new["h1"], old["h1"], rtol=1e-2)


def test_plots_and_displays(folder):
    results = ogabench.load(folder)
    figures = [results.plot(), results.plot("overview"), results.plot("profile")]
    figures += [results.plot(kind, problem="wave", case="k=6") for kind in ("dof", "fields")]
    figures.append(results.plot("seconds", problem="rod"))
    solution = results.solution(problem="wave", solver="oga-wave")
    figures += [solution.plot(), solution.plot(FIXTURE / "wave.toml")]
    assert all(isinstance(figure, Figure) for figure in figures)
    assert "rod" in results._repr_html_()
    assert "mixed" in ogabench.get_problem("mixed")._repr_html_()


def test_every_solver_and_option():
    problem = ogabench.get_problem("plane-wave").with_parameters(k=7)
    frame = ogabench.run(problem, SPECS, sizes=12).frame
    assert len(frame) == len(SPECS)
    assert frame["status"].isin(["ok", "warning"]).all()


def test_suites(cli):
    assert "suite" in inspect.signature(ogabench.run).parameters
    assert {"paper", "nist", "neural", "ridges", "waves", "all"} <= set(cli("list")[1].split())
    flags = ["--solver", "fem-p1", "--size", 2, "--out", "study", "--no-report"]
    assert cli("run", "--suite", "paper", *flags)[0] == 0
    assert "example3" in set(ogabench.load("study").frame["problem"])


def test_regions_convection_and_complex_data():
    square = ogabench.Mesh(
        [[0, 0], [1, 0], [1, 1], [0, 1]],
        [[0, 1, 2], [0, 2, 3]],
        boundaries={"floor": [[0, 1]]},
        regions={"lower": [0]},
    )
    problem = ogabench.Problem(
        "halves", mesh=square, A={"lower": 2, "default": 1}, b=[1, "y"], c=1j, f=1
    )
    equation, x = problem.equation, np.array([[0.75, 0.25], [0.25, 0.75]])
    assert equation.A(x)[:, 0, 0].tolist() == [2, 1]
    assert equation.b(x).tolist() == [[1, 0.25], [1, 0.75]]
    assert equation.is_complex
    assert ogabench.get_problem("mixed").equation.b is None


def test_a_solver_declares_what_it_handles():
    @dataclass
    class Zero(ogabench.Solution):
        dim: int
        dof: int
        note = "nothing was solved"

        def evaluate(self, points):
            return np.zeros(len(points)), np.zeros(points.shape)

    @dataclass(frozen=True)
    class Lazy(ogabench.Solver):
        name, kind, handles = "lazy", "spectral", ("convection",)

        def dof(self, equation, size):
            return size

        def solve(self, equation, size):
            return Zero(equation.dim, size)

    drift = ogabench.Problem("drift", box=[[0, 1]], b=1, c=1, exact="x")
    wave = ogabench.Problem("wave", box=[[0, 1]], c=1, exact="i*x")
    frame = ogabench.run([drift, wave], Lazy(), sizes=1).frame
    assert frame["status"].tolist() == ["ok", "skipped"]
    assert frame["message"][0] == "nothing was solved"
    assert frame["h1_relative"][0] == pytest.approx(1)
