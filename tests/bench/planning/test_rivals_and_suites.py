import pytest

import ogabench
from ogabench.planning.planner import plan_run
from ogabench.problems.suites import CATALOG, SUITES
from ogabench.solvers.built_in import BUILT_IN
from ogabench.solvers.registry import built_in_class, option_names


def labels(problem, solvers=None, sizes=None):
    plan = plan_run(problem, solvers, sizes, None, {}, None, 1)
    return [series.label for series in plan.series]


def test_rivals_are_added_only_where_nothing_is_asked_for():
    usual = ["oga", "fem-p1", "fem-p2"]
    assert labels("example3") == [*usual, "fem-q", "spectral", "fem-adaptive"]
    assert labels("l-shape") == [*usual, "fem-p4", "fem-adaptive"]
    assert labels("gaussian-10d") == [*usual, "spectral"]
    assert labels("example3", sizes=[8]) == usual
    assert labels("example3", solvers="oga") == ["oga"]


def test_a_suite_is_planned_with_its_cases():
    plan = plan_run(None, "fem-p1", [4], None, {}, None, 1, "Paper")
    assert plan.command == "ogabench run --suite paper --solver fem-p1 --size 4"
    assert [case.problem.case for case in plan.cases][-3:] == ["c=-1e6", "k=2*pi", "k=10*pi"]
    assert {entry.problem for entry in SUITES["all"].entries} == set(CATALOG)
    with pytest.raises(ogabench.InputError, match="did you mean 'nist'"):
        ogabench.run(suite="nits")


def test_the_listing_tells_the_true_options(cli):
    for name, entry in BUILT_IN.items():
        assert entry.options.split() == option_names(built_in_class(name))
    assert set(SUITES) <= set(cli("list")[1].split())


def test_users_keep_names_that_were_free_in_the_first_release(monkeypatch):
    monkeypatch.setattr("ogabench.solvers.registry._registered", {})
    monkeypatch.setattr("ogabench.problems.registry._registered", {})

    @ogabench.register_solver
    class Theirs(type(ogabench.get_solver("fem-p1"))):
        name = "spectral"

    theirs = ogabench.register_problem(ogabench.Problem("nist-01", box=[[0, 1]], f=1))
    assert isinstance(ogabench.get_solver("spectral"), Theirs)
    assert ogabench.get_problem("nist-01") is theirs
