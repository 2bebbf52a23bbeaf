"""A user's solver: from a file, recomputed after an edit, and with its mistakes named."""

import importlib
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ogabench
from ogabench import InputError
from ogabench.planning.planner import plan_run
from ogabench.running.solution_checks import mistake_in, wrong_gradient
from ogabench.solvers import registry

HEAD = """
from dataclasses import dataclass
import numpy as np
import ogabench

@dataclass
class Constant(ogabench.Solution):
    value: float
    dof: int
    dim: int = 1

    def evaluate(self, points):
        return np.full(len(points), float(self.value)), np.zeros(points.shape)
"""
SOLVER = '''
@dataclass(frozen=True)
class {name}(ogabench.Solver):
    """A constant.

    Nothing more."""

    name = "{name}".lower()
    scale: float = 1

    def dof(self, equation, size):
        return {dof}

    def solve(self, equation, size):
        {before}
        return Constant(self.scale * {value}, {claimed})
'''
# The solution is 1 on (0, 1), so a constant's error is its distance from 1.
ONE = ogabench.Problem("one", box=[[0, 1]], c=1, exact=1)


def solver(name="Mine", value="3", before="pass", dof="size", claimed="size"):
    return SOLVER.format(name=name, value=value, before=before, dof=dof, claimed=claimed)


@pytest.fixture(autouse=True)
def write(tmp_path, monkeypatch):
    """Every file gets the same date, as after an edit within one second."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)

    def save(name, *parts):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text("".join(parts))
        os.utime(name, (1e9, 1e9))
        importlib.invalidate_caches()

    yield save
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__file__", "")).startswith(str(tmp_path)):
            del sys.modules[name]


def plan(solvers, sizes=2, problem=ONE, neurons=None):
    return plan_run(problem, solvers, sizes, neurons, {}, None, 1)


def keys(*arguments):
    return {series.label: series.keys for series in plan(*arguments).series}


def errors(solvers, problem=ONE, **options):
    frame = ogabench.run(problem, solvers, 2, out="out", report=False, **options).frame
    assert frame["message"].tolist() == [""] * len(frame)
    return pytest.approx(dict(zip(frame["label"], frame["l2"], strict=True)), abs=1e-9)


def test_files_with_neighbours_of_the_same_name(write):
    for folder, weight in (("a", 3), ("b", 5)):
        lazy = solver(before="from parts import weights", value="weights.weight()")
        write(f"{folder}/my-solver.py", HEAD, lazy)
        write(f"{folder}/parts/weights.py", "import helpers\ndef weight(): return helpers.WEIGHT")
        write(f"{folder}/helpers.py", f"WEIGHT = {weight}")
        write(f"{folder}/unnamed.py", "raise SystemExit")
    given = ["a/my-solver.py", Path("b/my-solver.py"), "a/my-solver.py:Mine[scale=2,3,label=x]"]
    assert errors(given, jobs=2) == {
        "mine (a/my-solver.py)": 2,
        f"mine ({given[1]})": 4,
        "x[scale=2.0]": 5,
        "x[scale=3.0]": 8,
    }
    first = ogabench.load("out").study["series"][0]
    assert (first["is_own"], first["summary"]) == (True, "A constant.")
    assert ogabench.get_solver("b/my-solver.py").solve(ONE.equation, 1).value == 5
    assert "helpers" not in sys.modules


def test_an_edit_changes_the_keys_of_its_solver_alone(write):
    def changed(name, *parts):
        before = keys(["mine.py", "fem-p1"])
        write(name, *parts)
        after = keys(["mine.py", "fem-p1"])
        return {label for label in before.keys() & after if before[label] != after[label]}

    lazy = solver("Lazy", before="import helpers", value="helpers.weight()")
    write("mine.py", HEAD, solver(), lazy)
    write("helpers.py", "def weight(): return 1")
    assert changed("unrelated.py", "x = 1") == set()
    assert changed("mine.py", HEAD, solver(value="4"), lazy) == {"mine"}
    assert changed("mine.py", HEAD, solver(value="4"), lazy, solver("Third")) == set()
    assert "lazy" in changed("helpers.py", "def weight(): return 2")
    assert changed("mine.py", HEAD.replace("float(", "abs("), solver(), lazy) == {"mine", "lazy"}
    assert keys("mine.py:Mine[label=other]")["other"] == keys("mine.py:mine")["mine"]


def test_an_imported_solver_after_an_edit_of_its_helper(write, tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(tmp_path)
    write("mine.py", "import helpers", HEAD, solver(value="helpers.weight()"))
    write("helpers.py", "UNIT = 1\ndef weight(): return 3 * UNIT")
    mine = importlib.import_module("mine").Mine()
    with monkeypatch.context() as patch, pytest.warns(match="UNIT is 2 in this session, but 1 in"):
        patch.setattr("helpers.UNIT", 2)
        assert errors([mine, "fem-p1"]) == {"mine": 2, "fem-p1": 0}
    before = keys(mine)
    write(
        "helpers.py", "UNIT = 1\ndef weight(): return 7 * UNIT"
    )  # its .pyc file still looks fresh
    assert errors([mine, "fem-p1"], progress=True) == {"mine": 6, "fem-p1": 0}
    assert keys(mine) != before
    assert "1 row(s) to compute, 1 reused" in capsys.readouterr().err


def test_a_problem_whose_global_changes_between_runs(write, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    write("data.py", "LEVEL = 1\ndef level(x): return LEVEL + 0 * x")
    write("mine.py", HEAD, solver(value="0"))
    data = importlib.import_module("data")
    problem = ogabench.Problem("p", box=[[0, 1]], c=1, f=data.level, exact=data.level, gradient=[0])
    before = problem.fingerprint, keys("mine.py", 2, problem)
    data.LEVEL = 4
    assert keys("mine.py", 2, problem) != before[1]
    assert errors("mine.py", problem) == {"mine": 4}


def test_options_whose_text_hides_their_value(write):
    write("mine.py", HEAD, solver())
    mine = type(ogabench.get_solver("mine.py"))
    first, second = np.ones(5000), np.ones(5000)
    second[2500] = 2
    found = keys([mine(first), mine(second), mine(lambda: 1), mine(lambda: 2), mine(first.copy())])
    assert len({one[2] for one in found.values()}) == len(found) == 4
    assert not any("0x" in label for label in found)


def test_a_cluster_needs_none_of_the_files(write):
    distributed = pytest.importorskip("distributed", reason="the extra [dask] is not installed")
    write("mine.py", HEAD, solver(before="import helpers", value="helpers.weight()"))
    write("helpers.py", "import numba\n@numba.njit(cache=True)\ndef weight(): return 3")
    mine = ogabench.get_solver("mine.py")
    for name in ("mine.py", "helpers.py"):
        os.remove(name)
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": None}
    with distributed.Client(processes=False, n_workers=1, protocol="tcp", **settings) as client:
        assert errors(mine, client=client) == {"mine": 2}


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("x = (", r"SyntaxError.*mine\.py, line 1"),
        ("\nimport absent", r"No module named 'absent'.*mine\.py, line 2: import absent"),
        ("import sys\nsys.exit()", "__main__"),
        (HEAD, "defines no solver"),
        (HEAD + solver().replace("def dof", "def dofs"), "must implement dof"),
        (HEAD + solver().replace("name =", "title ="), "set its name"),
        (HEAD + solver("Oga"), "built-in solver"),
        (HEAD + solver(dof="1 // 0"), r"ZeroDivisionError.*mine\.py, line 25: return 1 // 0"),
        (HEAD + solver(dof="None"), "whole number"),
        (HEAD + solver(dof="10"), "does not grow"),
        (HEAD + solver(dof="10**6"), "does not grow"),
        (HEAD + solver(dof="1000 // size"), "does not grow"),
    ],
    ids=lambda value: value[-20:],
)
def test_mistakes_that_show_before_any_solve(write, text, hint):
    write("mine.py", text)
    for sizes in ([2, 4], None):
        with pytest.raises(InputError, match=hint):
            plan("mine.py", sizes)


def test_mistakes_in_a_solve_lose_nothing_else(write, cli):
    raises = solver(before="if size == 4: np.linalg.inv([[0]])")
    write("mine.py", HEAD, raises, solver("Modest", value="size", claimed="1"))
    command = "run example1 --solver mine.py --size 3..5 --no-report --out out"
    assert cli(*command.split())[0] == 1
    frame = pd.read_csv("out/results.csv")
    assert frame["status"].tolist() == ["ok", "failed", "ok", "warning", "warning", "warning"]
    assert "Singular matrix" in frame["message"][1]
    assert "mine.py, line 28: if size == 4" in frame["message"][1]
    assert "dof is 1, but the solver's `dof` gives 3" in frame["message"][3]
    assert "dof does not grow" in frame["message"][4]


def mistake(evaluate, problem="mixed"):
    class Given(ogabench.Solution):
        dim, dof = 2, 1

        def evaluate(self, points):
            return evaluate(*points.T)

    domain = ogabench.get_problem(problem).equation.domain
    return mistake_in(Given(), domain) or wrong_gradient(Given(), domain)


@pytest.mark.parametrize(
    ("evaluate", "hint"),
    [
        (lambda x, y: x, "the pair"),
        (lambda x, y: (x[:, None], np.c_[x, y]), "values of shape (48,), not (48, 1)"),
        (lambda x, y: (x * y, np.array([y, x])), "gradients of shape (48, 2), not (2, 48)"),
        (lambda x, y: (x * np.nan, np.c_[x, y]), "values are not finite"),
        (lambda x, y: (x * y, np.c_[y, x * np.inf]), "gradients are not finite"),
        (lambda x, y: (x * y, np.c_[x, y]), "does not belong"),
        (lambda x, y: (x * y, np.c_[y, 1.01 * x]), "does not belong"),
        (lambda x, y: (x * y, np.c_[0 * y, 0 * x]), "does not belong"),
        (lambda x, y: (0 * x, np.c_[y, x]), "does not belong"),
        (lambda x, y: (1j * x * y, -1j * np.c_[y, x]), "does not belong"),
        (lambda x, y: (np.float32(x * y), np.c_[y, 2 * x]), "does not belong"),
        (lambda x, y: (np.abs(x - 0.7), np.c_[1 + 0 * x, 0 * y]), "does not belong"),
    ],
)
def test_each_mistake_in_a_solution_has_its_message(evaluate, hint):
    assert hint in mistake(evaluate)


@pytest.mark.parametrize("problem", ["mixed", "l-shape"])
@pytest.mark.parametrize(
    "evaluate",
    [
        lambda x, y: (np.sin(3000 * x), np.c_[3000 * np.cos(3000 * x), 0 * y]),
        lambda x, y: (
            np.abs(np.sin(90 * y)),
            np.c_[0 * x, 90 * np.cos(90 * y) * np.sign(np.sin(90 * y))],
        ),
        lambda x, y: (np.float32(273 + x * y).astype(float), np.c_[y, x]),
        lambda x, y: (np.float32(np.sin(30 * x)), np.float32(np.c_[30 * np.cos(30 * x), 0 * y])),
        lambda x, y: (1e12 * x + x * y - 1e12 * x, np.c_[y, x]),
        lambda x, y: (1 + 1e-18 * x, np.c_[1e-18 + 0 * x, 0 * y]),
        lambda x, y: (np.floor(20 * x) + y, np.c_[0 * x, 1 + 0 * y]),
    ],
    ids=["fast", "kinks", "offset", "single", "cancelling", "flat", "jumps"],
)
def test_right_gradients_pass(evaluate, problem):
    assert mistake(evaluate, problem) is None


def test_default_stands_for_the_solvers_of_a_plain_run(write):
    write("mine.py", HEAD, solver(dof="size**2"))
    plain, with_mine = (keys(given, None, "example1") for given in (None, ["mine.py", "default"]))
    assert max(with_mine.pop("mine")) ** 2 >= 2 * 256  # it reaches the largest network's dof
    assert with_mine == plain == keys(["spectral", "default"], None, "example1")


def test_sweeps_ranges_and_labels():
    study = plan(["oga[power=1..3,cells=8,12]", "fem-p1[label=P1, plain]"], ["8..10", 16])
    assert len(study.series) == 7
    assert (study.series[5].solver.power, study.series[5].solver.cells) == (3, 12)
    assert (study.series[6].label, study.series[6].sizes) == ("P1, plain", [8, 9, 10, 16])
    assert plan("oga", None, neurons="8..12").command.count("--neurons 8..12") == 1
    assert plan(ogabench.get_solver("oga[label=x]")).series[0].label == "x"


@pytest.mark.parametrize(
    ("solvers", "sizes", "hint"),
    [
        ("oga", f"1..{10**20}", "at most 100,000 rows"),
        ("oga", "12..8", "write 8..12"),
        ("oga[seed=1..9999,cells=1..9999,biases=2..9999]", 4, "at most 100,000"),
        ("oga[power=1..4]", "1..30000", "120,000 rows"),
        (["oga[label=a]", "fem-p1[label=a]"], 4, "have the label 'a'"),
        ("oga[label=]", 4, "one line of text"),
        ("absent.py", 4, "no file absent.py"),
    ],
)
def test_refusals(solvers, sizes, hint):
    with pytest.raises(InputError, match=hint):
        plan(solvers, sizes)


@pytest.mark.parametrize(
    ("spec", "file", "name"),
    [
        (r"C:\my work\mine.py", r"C:\my work\mine.py", None),
        (r"C:\a.py\[old]\MINE.PY:Name[label=b.py]", r"C:\a.py\[old]\MINE.PY", "Name"),
        ("C:/mine.py[scale=1,2]", "C:/mine.py", None),
    ],
)
def test_windows_paths(spec, file, name, monkeypatch):
    asked = []
    monkeypatch.setattr(registry, "classes_in", lambda *given: asked.append(given) or [])
    registry.read_specs(spec)
    assert asked == [(file, name)]


def test_a_new_file_runs_when_it_is_named_and_only_then(write, cli):
    assert cli("new", "mine.py")[0] == 0
    write("mine.py", Path("mine.py").read_text("utf-8"), "open('ran', 'w').close()")
    assert errors("mine.py") == {"features": 0}
    os.remove("ran")
    shutil.copytree("out", "copy")
    assert cli("compare", "out", "copy", "--out", "both", "--no-report")[0] == 0
    cli("export", "both")
    assert not os.path.exists("ran")


def test_what_an_earlier_release_ran_still_gets_its_errors():
    """A wrong gradient, or a dof that stays 1, is a warning for a solver defined in Python."""

    class Flat(ogabench.Solution):
        dim, dof = 1, 1

        def evaluate(self, points):
            return np.zeros(len(points)), np.ones(points.shape)

    class Stubborn(ogabench.Solver):
        name = "stubborn"

        def dof(self, equation, size):
            return 1

        def solve(self, equation, size):
            return Flat()

    frame = ogabench.run("example1", Stubborn(), sizes=[2, 4]).frame
    assert frame["l2"].tolist() == pytest.approx([1, 1])
    assert frame[["status", "unresolved"]].to_numpy().tolist() == [["warning", "h1"]] * 2
    assert frame["unit_free_error"].isna().all()
    assert "does not belong" in frame["message"][0]
