from pathlib import Path

import cloudpickle
import numpy as np
import pytest

import ogabench
from ogabench import InputError, Mesh, Problem, check
from ogabench.problems.checks.data import check_data
from ogabench.reports.sections.typst_math import typeset

MESHES = Path(__file__).parents[1] / "fixtures" / "meshes"
BAR = MESHES / "two_materials.msh"  # copper left of x = 1/2, steel right of it
A = {"copper": 400, "steel": 50}


def test_a_bar_of_two_materials():
    problem = Problem("p", mesh=BAR, A=A, f=1, boundary={"left": "dirichlet"})
    equation = cloudpickle.loads(cloudpickle.dumps(problem.equation))
    end = np.array([[1, 0.3]])
    assert ogabench.get_solver("fem-p2").solve(equation, 1)(end) == pytest.approx([3.4375e-3])
    network = next(iter(ogabench.get_solver("oga").solve_all(equation, [48])))
    assert network(end) == pytest.approx([3.4375e-3], rel=0.05)
    assert {
        "boundary left: 4 faces, dirichlet",
        "boundary right: 4 faces, neumann by default",
        "interface interface: 4 inner faces, no condition",
        "region copper: 22 cells, A = 400",
        "region steel: 22 cells, A = 50",
    } <= set(check(problem).notes)


def test_fem_keeps_its_order_with_everything_by_region(solve):
    problem = Problem(
        "p",
        mesh=BAR,
        A={"Copper": [[8, 0], [0, "2 + x"]], "default": 1},
        c={"copper": 0, "steel": "y"},
        exact={"copper": "1 + sin(x - 0.5)*exp(y)", "steel": "1 + 8*sin(x - 0.5)*exp(y)"},
        boundary={"left": "dirichlet", "right": {"type": "robin", "alpha": 2}},
    )
    check_data(problem)
    coarse, fine = solve(problem, "fem-p2", [2, 4])[1]
    assert np.log2(coarse.h1 / fine.h1) == pytest.approx(2, abs=0.1)


def test_values_on_and_just_outside_the_boundary():
    points = np.array([[0, 0], [0.2, 1], [1, 0.5], [1 + 1e-7, 0.5], [-1e-7, 0.5]])
    for steel in (50, lambda x, y: 50 + 0 * x):
        f = Problem("p", mesh=BAR, f={"copper": 400, "steel": steel}).equation.f
        assert f(points).tolist() == [400, 400, 50, 50, 400]


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ({"A": {"copper": 1}, "f": 1}, "equation.A: 22 cell.* no value; add one for 'steel'"),
        ({"f": {"coper": 1, "steel": 2}}, "did you mean 'copper'"),
        ({"f": {"copper": "2x", "steel": 2}}, "equation.f: copper: an operator"),
        ({"A": {"copper": 1, "steel": -1}, "f": 1}, "not positive definite"),
        ({"A": A, "exact": "x"}, r"flux .* jumps by 350 .* at \(0.5, "),
        ({"exact": {"copper": "x", "steel": "x + 0.01"}}, "it jumps by 0.01"),
        ({"f": 1, "boundary": {"interface": "dirichlet"}}, "4 inner face"),
        ({"f": 1, "boundary": {"Electrodes": "dirichlet"}}, "4 inner face"),
        ({"f": 1, "boundary": {"steel": "dirichlet"}}, "is a region"),
        ({"mesh": MESHES / "plate-4.1-text.msh", "f": {"3": 1, "steel": 2}}, "share cells"),
        ({"mesh": None, "box": [[0, 1]], "f": A}, "the domain has none"),
    ],
)
def test_mistakes(arguments, hint):
    with pytest.raises(InputError, match=hint):
        check_data(Problem("p", **{"mesh": BAR} | arguments))


def test_the_fingerprint_knows_which_cells_a_region_has():
    def fingerprint(cell, f):
        square = [[0, 0], [1, 0], [1, 1], [0, 1]]
        mesh = Mesh(square, [[0, 2, 3], [0, 1, 2]], regions={"a": [cell]})
        problem = Problem("p", mesh=mesh, f=f)
        assert problem.equation.f(np.array([[0.1, 0.9], [0.9, 0.1]]))[cell] == 1
        return problem.fingerprint

    first = fingerprint(0, {"a": 1, "default": 2})
    assert first == fingerprint(0, {"default": 2, "A": 1})
    assert first != fingerprint(1, {"a": 1, "default": 2})


def test_a_study_states_its_regions_and_sweeps_a_formula(tmp_path):
    problem = Problem(
        "bar", mesh=BAR, A=A, boundary="dirichlet", exact="w", parameters={"w": "y^2"}
    )
    assert '400 & quad "in copper"' in typeset(problem.statement()["A"][0])
    results = ogabench.run(
        problem,
        solvers="fem-p1",
        sizes=[2],
        parameters={"w": ["y^2", "j0(y)*floor(2.1 + x/2)"]},
        out=tmp_path,
    )
    assert results.frame["status"].tolist() == ["ok", "ok"]
    assert all(path.exists() for path in ogabench.report(tmp_path))
