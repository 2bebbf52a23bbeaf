"""`ogabench benchmark`: times and peak memory, each case in a process of its own."""

import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import loky
import numpy as np
import psutil

from ogabench.problems.keys import lookup
from ogabench.problems.problem import Problem
from ogabench.problems.registry import get_problem
from ogabench.solvers.fem.assembly import Assembler
from ogabench.solvers.fem.meshing import triangulate
from ogabench.solvers.fem.space import Space
from ogabench.solvers.oga.dictionary import sphere_lines
from ogabench.solvers.registry import get_solver
from ogabench.solvers.weak_form import volume_terms

from .. import provenance
from ..accuracy.measuring import measure

_NEURONS = 128
_WORKLOAD = {"directions": 189, "biases": 121, "cells": 60}


class Timing(NamedTuple):
    seconds: float
    peak_mb: float
    text: str = ""

    def line(self, name: str) -> str:
        return f"  {name:<46} {self.seconds:9.3f} s {self.peak_mb:7.0f} MB  {self.text}".rstrip()


def run_benchmark(only: Sequence[str]) -> Iterator[str]:
    parts = {"workload": _workload, "paper": _paper, "growth": _growth, "fem": _fem}
    chosen = [lookup(word, parts, "part") for word in only] or list(parts)
    yield (
        f"{provenance.processor()}, {provenance.cores()} cores. Medians; memory is a process's"
        " peak."
    )
    for name in chosen:
        yield f"\n{parts[name].__doc__}"
        yield from parts[name]()


def _problem(name: str) -> Problem:
    if name != "workload":
        return get_problem(name)
    boundary = {"default": {"type": "neumann", "value": 0}}
    return Problem(name, box=[[-1, 1]] * 2, c=1, exact="cos(2*pi*x)*cos(2*pi*y)", boundary=boundary)


def _spec(**changes: int) -> str:
    options = ",".join(f"{name}={value}" for name, value in (_WORKLOAD | changes).items())
    return f"oga[power=2,{options},points=2,refine=false]"


def _workload() -> Iterator[str]:
    """-Δu + u = f on (-1, 1)^2, u = cos(2πx) cos(2πy), 128 neurons"""
    product = _apart(_solve, "workload", _spec(), _NEURONS, 9)
    yield product.line("oga, the whole solve")
    baseline = _apart(_dense_scans)
    yield baseline.line("dense NumPy, the scans alone (3 timed, scaled)")
    yield f"  speed-up: {baseline.seconds / product.seconds:.0f} times"


def _paper() -> Iterator[str]:
    """The paper's sizes and quadrature, 256 neurons"""
    from ..paper.planner import OGA_OPTIONS

    for name in ("example3", "example4"):
        yield _apart(_solve, name, f"oga[{OGA_OPTIONS[name]}]", 256, 1).line(name)


def _growth() -> Iterator[str]:
    """The workload with ten times as much of one thing"""
    base = _apart(_solve, "workload", _spec(), _NEURONS, 5)
    yield base.line("as it is")
    cases = {
        "points": {"cells": 190},
        "directions": {"directions": 1890},
        "biases": {"biases": 1201},
    }
    for name, changes in cases.items():
        timing = _apart(_solve, "workload", _spec(**changes), _NEURONS, 3)
        ratios = (
            f"time x {timing.seconds / base.seconds:.1f}, memory x"
            f" {timing.peak_mb / base.peak_mb:.1f}"
        )
        yield timing._replace(text=ratios).line(f"10 x the {name}")


def _fem() -> Iterator[str]:
    """Finite elements"""
    for name, size in (("example3", 256), ("example4", 32)):
        yield _apart(_solve, name, "fem-p2", size, 1).line(f"{name}, fem-p2, 1/h = {size}")
    yield _apart(_assembly, False).line("matrix of example4, P2, 1/h = 16: ours")
    yield _apart(_assembly, True).line("the same through scikit-fem's forms")


def _apart(function: Callable[..., Timing], *arguments: Any) -> Timing:
    with loky.ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def _timed(action: Callable[[], Any], repeats: int) -> tuple[Timing, Any]:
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


def _solve(name: str, spec: str, size: int, repeats: int) -> Timing:
    problem, solver = _problem(name), get_solver(spec)
    solver.warm_up(problem.equation, size)
    solver.solve(problem.equation, 8)  # whatever the warm-up's tiny problem did not compile
    timing, solution = _timed(lambda: solver.solve(problem.equation, size), repeats)
    assert problem.exact is not None
    errors = measure(problem.equation.domain, solution, problem.exact)
    notes = " ".join(filter(None, [solution.details, solution.warning]))
    return timing._replace(text=f"L2 {errors.l2:.2e}, H1 {errors.h1:.2e} {notes}")


def _dense_scans() -> Timing:
    """Score every neuron of the workload's dictionary against every quadrature point."""
    equation = _problem("workload").equation
    points, weights, _ = equation.domain.rule(_WORKLOAD["cells"], 2)
    source, flux = weights * equation.f(points), weights[:, None] * points
    lines = sphere_lines(2, (_WORKLOAD["directions"] + 1) // 2)
    # Reused, so that no time goes to allocation.
    ramps = np.empty((_WORKLOAD["biases"], len(points)))

    def scan() -> list[np.ndarray]:
        scores = []
        for w in np.vstack([lines, -lines]):
            np.add(np.abs(w).sum() * np.linspace(-1, 1, len(ramps))[:, None], points @ w, out=ramps)
            slopes = np.maximum(ramps, 0, out=ramps) @ (flux @ w)
            scores.append(np.square(ramps, out=ramps) @ source + 2 * slopes)
        return scores

    timing = _timed(scan, 3)[0]
    return timing._replace(seconds=timing.seconds * _NEURONS)


def _assembly(through_forms: bool) -> Timing:
    import skfem
    from skfem.helpers import dot

    equation = get_problem("example4").equation
    mesh = triangulate(equation.domain, 16)[0]

    def ours() -> Any:
        return Assembler(Space.on(mesh, 2), equation).matrix(volume_terms(equation))

    def theirs() -> Any:
        basis = skfem.Basis(
            skfem.MeshTet(mesh.vertices.T.copy(), mesh.cells.T.copy()), skfem.ElementTetP2()
        )
        return skfem.BilinearForm(lambda u, v, _: dot(u.grad, v.grad) - u * v).assemble(basis)

    return _timed(theirs if through_forms else ours, 3)[0]
