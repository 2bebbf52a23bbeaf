"""The examples in the docs, the docstrings and examples/ run as they are written."""

import doctest
import importlib
import inspect
import re
import shlex
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import ogabench
from ogabench.problems.box import Box
from ogabench.problems.equation import Equation

ROOT = Path(__file__).parents[1]
PLUGIN = ROOT / "examples" / "cosine-plugin"


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_tutorial(cli):
    for language, text in blocks("tutorial.md"):
        if language == "toml":
            Path(text.split()[1]).write_text(text)  # its first line is a comment with its name
        for line in text.splitlines() if language == "sh" else ():
            status, _, log = cli(*shlex.split(line, comments=True)[1:])
            assert status == 0, log
    assert Path("results/plate/report.pdf").exists()
    assert list(Path("results/heater/vtu").glob("*.vtu"))
    assert pd.read_csv("results/heater/results.csv")["reference_h1"].notna().all()


def test_python_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ogabench.solvers.registry._registered", {})
    monkeypatch.setattr("ogabench.problems.registry._registered", {})
    namespace = {"__name__": "__main__"}
    for language, text in blocks("python.md"):
        if language == "python":
            exec(text, namespace)
    assert (namespace["results"].frame["status"] == "ok").all()
    assert namespace["u"]([[0.5, 0.5]]) == pytest.approx([0.2397], abs=1e-2)


PUBLIC = [*(getattr(ogabench, name) for name in ogabench.__all__), Box, Equation]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_every_public_name_has_an_example_that_runs(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ogabench.solvers.registry._registered", {})
    monkeypatch.setattr("ogabench.problems.registry._registered", {})
    assert ">>>" in inspect.getdoc(public)
    names = vars(importlib.import_module(public.__module__)) | {"ogabench": ogabench}
    for example in doctest.DocTestFinder().find(public, globs=names):
        assert not doctest.DocTestRunner().run(example).failed


def test_the_architecture_page_names_files_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text()
    paths = re.findall(r"`((?:bench|problems|reports|solvers|tests)/[\w/.]*)`", page)
    assert len(paths) > 20
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_a_plugin_adds_a_problem_and_a_solver(cli, tmp_path, monkeypatch):
    """The example's own entry points, laid out as pip would, beside one that is broken."""
    groups = tomllib.loads((PLUGIN / "pyproject.toml").read_text())["project"]["entry-points"]
    groups["ogabench.solvers"]["broken"] = "no_such_module:Solver"
    info = tmp_path / "site" / "ogabench_cosine-0.1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: ogabench-cosine\nVersion: 0.1.0\n")
    sections = (
        f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in entries.items())
        for group, entries in groups.items()
    )
    (info / "entry_points.txt").write_text("".join(sections))
    monkeypatch.syspath_prepend(info.parent)
    monkeypatch.syspath_prepend(PLUGIN)

    assert all(word in cli("list")[1] for word in ("bump", "cosine spectral", "failed to load"))
    assert (
        cli("run", "bump", "--solver", "cosine[points=5]", "--size", "4,12", "--no-report")[0] == 0
    )
    coarse, fine = pd.read_csv("results/bump/results.csv")["h1"]
    assert fine < coarse / 300
