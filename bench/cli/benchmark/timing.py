"""Times and peak memory, each case in a process of its own."""

import os
import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple
from unittest.mock import patch

import loky
import psutil

from ogabench.problems.problem import Problem
from ogabench.solvers.registry import get_solver

from ...accuracy.measuring import measure


class Timing(NamedTuple):
    seconds: float
    peak_mb: float
    text: str = ""

    def line(self, name: str) -> str:
        return f"  {name:<46} {self.seconds:9.3f} s {self.peak_mb:7.0f} MB  {self.text}".rstrip()


def apart(function: Callable[..., Timing], *arguments: Any) -> Timing:
    # Without it, loky's processes import from the current folder.
    with patch.dict(os.environ, PYTHONSAFEPATH="1"), loky.ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def timed(action: Callable[[], Any], repeats: int) -> tuple[Timing, Any]:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = action()
        times.append(time.perf_counter() - start)
    return Timing(statistics.median(times), _peak_mb()), result


def _peak_mb() -> float:
    if psutil.WINDOWS:
        return getattr(psutil.Process().memory_info(), "peak_wset", 0) / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if psutil.MACOS else 1e6 / 1024
    )


def timed_solve(problem: Problem, spec: str, size: int, repeats: int) -> Timing:
    solver = get_solver(spec)
    solver.warm_up(problem.equation, size)
    solver.solve(problem.equation, 8)  # whatever the warm-up's tiny problem did not compile
    timing, solution = timed(lambda: solver.solve(problem.equation, size), repeats)
    assert problem.exact is not None
    errors = measure(problem.equation.domain, solution, problem.exact)
    notes = " ".join(filter(None, [solution.details, solution.warning]))
    return timing._replace(text=f"L2 {errors.l2:.2e}, H1 {errors.h1:.2e} {notes}")
