"""Every command and flag of release a273342. Later releases add tests here, and change none."""

import subprocess
import sys
from importlib.metadata import entry_points
from pathlib import Path

import pandas as pd
import pytest

STUDY_FLAGS = ["--out", "study", "--no-report", "--force", "--timeout", "600", "--jobs", "1"]
OGA_OPTIONS = [
    "power=3,directions=12,biases=33,cells=16,points=2,refine=true,adapt=false",
    "directions=random,draws=8,samples=1024,dirichlet=penalty,penalty=1e4,seed=3",
    "directions=diagonal,dirichlet=nitsche",
]


def test_the_entry_points():
    (script,) = entry_points(group="console_scripts", name="ogabench")
    assert script.value == "ogabench.cli:main"
    version = subprocess.check_output([sys.executable, "-m", "ogabench", "--version"], text=True)
    assert version.startswith("ogabench ")


@pytest.mark.parametrize("flag", ["-h", "--help"])
def test_help(cli, flag):
    status, output, _ = cli(flag)
    assert status == 0
    for command in ("reproduce", "run", "report", "export", "list", "new", "check", "benchmark"):
        assert command in output
        assert cli(command, flag)[0] == 0


def test_list(cli):
    names = """anisotropic boundary-layer cosine-3d example1 example2 example3 example4 example5
        gaussian-10d gaussian-peak helmholtz l-shape mixed oga oga-plus fem-p1 fem-p2 fem-p3
        fem-p4"""
    assert set(names.split()) <= set(cli("list")[1].split())


def test_from_a_new_file_to_its_exports(cli):
    assert cli("new", "plate.toml")[0] == 0
    assert "plate (k=2)" in cli("check", "plate.toml", "--set", "k=1,2")[1]
    sweep = ["--set", "k=1,2", "--neurons", "8,16", "--seeds", "0,1", "--repeat", "2"]
    solvers = ["--solver", "oga[directions=random]", "--solver", "fem-p1"]
    assert cli("run", "plate.toml", *sweep, *solvers, *STUDY_FLAGS)[0] == 0
    assert len(pd.read_csv("study/results.csv")) == 24
    assert cli("report", "study", "--format", "tex,md")[0] == 0
    assert Path("study/tables/summary.tex").exists()
    assert len(cli("export", "study")[1].splitlines()) == 4
    assert len(cli("export", "study", "--all")[1].splitlines()) == 24


def test_every_solver_and_option(cli):
    specs = [f"oga[{options}]" for options in OGA_OPTIONS]
    specs += ["oga-plus[rounds=1]", "fem-p1[load=interpolated]", "fem-p2[load=quadrature]"]
    specs += ["fem-p3", "fem-p4"]
    flags = [word for spec in specs for word in ("--solver", spec)]
    assert cli("run", "mixed", *flags, "--size", "8", "--no-report")[0] == 0
    frame = pd.read_csv("results/mixed/results.csv")
    assert len(frame) == len(specs)
    assert (frame["h1"] < 3).all()


@pytest.mark.parametrize("command", [["run", "example1"], ["reproduce", "--only", "example1"]])
def test_a_scheduler_excludes_jobs(cli, command):
    status, _, error = cli(*command, "--scheduler", "tcp://127.0.0.1:8786", "--jobs", "2")
    assert status == 2
    assert "on a cluster" in error


def test_reproduce(cli):
    assert cli("reproduce", "--full", "--only", "example1", *STUDY_FLAGS)[0] == 0
    assert set(pd.read_csv("study/results.csv")["problem"]) == {"example1"}
    assert "exclude each other" in cli("reproduce", "--quick", "--full")[2]


def test_benchmark(cli):
    status, output, _ = cli("benchmark", "--only", "growth")
    assert status == 0
    assert "10 x the points" in output
    parts = cli("benchmark", "--only", "none")[2]
    assert all(part in parts for part in ("workload", "paper", "growth", "fem"))
