"""A solver's history is saved once, and comes back after a resume and in a comparison."""

import shutil
import sys
from dataclasses import dataclass

import cloudpickle
import numpy as np
import pytest

import ogabench

cloudpickle.register_pickle_by_value(sys.modules[__name__])


@dataclass(frozen=True)
class Stepper(ogabench.Solver):
    name, is_incremental = "stepper", True
    restarts: bool = False  # if so, a larger size does not repeat the steps of a smaller

    def dof(self, equation, size):
        return size + 1

    def solve(self, equation, size):
        solution, n = ogabench.get_solver("fem-p1").solve(equation, size), np.arange(1, size + 1)
        solution.history = {"n": n, "score": size**self.restarts / n, "seconds": n / 10}
        return solution


def test_saved_resumed_compared_and_plotted(tmp_path):
    def run(sizes):
        solvers = [Stepper(), Stepper(True), "fem-p1"]
        return ogabench.run("example1", solvers, sizes, out=tmp_path / "a", report=False)

    first = run([2, 8])
    assert len(list(first.folder.glob("histories/*"))) == 3
    results = run([2, 4, 8])
    assert results.history(label="stepper")["score"].tolist() == [1 / n for n in range(1, 9)]
    assert results.history(label="stepper", size=4)["n"].tolist() == [1, 2, 3, 4]
    assert results.history(solver="stepper[restarts=true]", size=2)["score"].tolist() == [2, 1]
    assert len(results.history(solver="stepper")) == 16
    with pytest.raises(ogabench.InputError, match="these solvers have one: stepper"):
        results.history(solver="fem-p1")

    joined = ogabench.compare([results, shutil.copytree(results.folder, tmp_path / "b")])
    assert joined.history(label="stepper (b)")["seconds"].tolist() == [n / 10 for n in range(1, 9)]
    scores, _ = joined.plot("history").axes
    assert [line.get_ydata()[-1] for line in scores.lines] == [1 / 8, 1] * 2
