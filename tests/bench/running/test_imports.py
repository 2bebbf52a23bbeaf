"""Workers import the user's own solvers, and nothing that merely lies in the current folder."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd

SOLVER = """
from dataclasses import dataclass
import os
import ogabench

@dataclass(frozen=True)
class {name}(ogabench.Solver):
    name = "{name}"

    def dof(self, equation, size):
        return size + 1

    def solve(self, equation, size):
        solution = ogabench.get_solver("fem-p1").solve(equation, size)
        solution.details = os.environ["VECLIB_MAXIMUM_THREADS"]
        return solution
"""
STUDY = """
from my_solvers import InModule
print("the script ran")
ogabench.run("example1", [InScript(), InModule()], 4, out="out", report=False)
"""


def litter(folder):
    for module in ("signal", "json", "cloudpickle", "psutil", "numpy", "multiprocessing"):
        (folder / f"{module}.py").write_text(f"raise SystemExit('my own {module}.py ran')")


def output_of(folder, *arguments):
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    ended = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def test_a_command_imports_nothing_from_the_current_folder(tmp_path):
    litter(tmp_path)
    command = "run example1 --solver fem-p1 --size 4 --no-report --out out"
    output_of(tmp_path, "-m", "ogabench", *command.split())
    assert pd.read_csv(tmp_path / "out/results.csv")["status"].tolist() == ["ok"]


def test_solvers_from_a_script_and_from_a_module_reach_the_worker(tmp_path):
    litter(tmp_path)
    script = Path(tmp_path, "code", "study.py")
    script.parent.mkdir()
    script.write_text(SOLVER.format(name="InScript") + STUDY)
    script.with_name("my_solvers.py").write_text(SOLVER.format(name="InModule"))
    assert output_of(tmp_path, script) == "the script ran\n"
    frame = pd.read_csv(tmp_path / "out/results.csv")
    assert frame["status"].tolist() == ["ok", "ok"]
    assert frame["details"].tolist() == frame["threads"].tolist() == [1, 1]
