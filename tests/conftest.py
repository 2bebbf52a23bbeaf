import os

import pytest
from hypothesis import settings

import ogabench
from ogabench.accuracy.measuring import measure
from ogabench.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in a scratch folder; returns the status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return invoke


@pytest.fixture(scope="session")
def solve():
    """Solves in this process; returns the solutions and their errors."""

    def run(problem, spec, sizes):
        problem = ogabench.get_problem(problem)
        solutions = list(ogabench.get_solver(spec).solve_all(problem.equation, sizes))
        return solutions, [measure(problem.equation.domain, u, problem.exact) for u in solutions]

    return run


@pytest.fixture(scope="session")
def domains():
    """Keywords for a Problem, by name."""
    pentagon = ogabench.Mesh(
        [[0, 0], [1, 0], [1.3, 0.8], [0.5, 1.2], [-0.2, 0.7], [0.55, 0.5]],
        [[5, 0, 1], [2, 5, 1], [2, 3, 5], [3, 4, 5], [4, 0, 5]],
        {"xmin": [[4, 0], [3, 4]], "ymax": [[2, 3]]},
    )
    wedge = ogabench.Mesh(
        [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]],
        [[3, 1, 0, 2], [1, 4, 2, 3]],
        {"ymax": [[1, 2, 4]]},
    )
    return {
        "interval": {"box": [[-1, 2]]},
        "square": {"box": [[0, 1], [0, 1]]},
        "offset": {"box": [[10, 13], [-0.5, 0.25]]},
        "cube": {"box": [[0, 1], [0, 2], [-1, 0]]},
        "pentagon": {"mesh": pentagon},
        "wedge": {"mesh": wedge},
    }


@pytest.fixture(scope="session")
def boundaries():
    robin = {"type": "robin", "alpha": "2 + sin(x)"}
    return {
        "neumann": "neumann",
        "dirichlet": "dirichlet",
        "robin": {"default": robin},
        "mixed": {"xmin": "dirichlet", "ymax": robin},
    }
