"""Greedily trained shallow ReLU^k networks against finite elements, on elliptic problems.

The names in `__all__` are the public interface; see docs/python.md. They are imported on first
use, so that the command line starts at once.
"""

import importlib

# Not from `typing`: under `python -m`, this runs while the current folder is still on the path.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ogabench.problems.errors import InputError
    from ogabench.problems.geometry.mesh import Mesh
    from ogabench.problems.problem import Problem
    from ogabench.problems.registry import get_problem, register_problem
    from ogabench.solvers.protocol import Solution, Solver
    from ogabench.solvers.registry import get_solver, register_solver

    from .accuracy.well_posedness import check
    from .api import compare, load, report, reproduce, run
    from .results import Results
    from .storage.solution_files import load_solution
    from .storage.vtu import write_vtu

__all__ = [
    "InputError", "Mesh", "Problem", "Results", "Solution", "Solver", "check", "compare",
    "get_problem", "get_solver", "load", "load_solution", "register_problem", "register_solver",
    "report", "reproduce", "run", "write_vtu",
]  # fmt: skip

_HOMES = {
    "api": ("compare", "load", "report", "reproduce", "run"),
    "accuracy.well_posedness": ("check",),
    "problems.errors": ("InputError",),
    "problems.geometry.mesh": ("Mesh",),
    "problems.problem": ("Problem",),
    "problems.registry": ("get_problem", "register_problem"),
    "results": ("Results",),
    "solvers.protocol": ("Solution", "Solver"),
    "solvers.registry": ("get_solver", "register_solver"),
    "storage.solution_files": ("load_solution",),
    "storage.vtu": ("write_vtu",),
}


def __getattr__(name: str) -> "Any":
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("ogabench")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"ogabench.{module}"), name)
    raise AttributeError(f"module 'ogabench' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
