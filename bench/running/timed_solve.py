"""Carry out one task: solve, time, measure and pack. This runs in a worker process."""

import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numba
from numba.core import event

from ogabench.reports.folder_format import field_file, solution_file
from ogabench.solvers.protocol import Solution

from .. import provenance
from ..accuracy.measuring import measure
from ..accuracy.reference import Reference, solve_reference
from ..accuracy.snapshots import snapshot
from ..accuracy.squares import Function
from ..planning.plan import Case, Outcome, Task, oversize
from ..storage.solution_files import packed

_last_reference: dict[tuple, Reference] = {}


def perform(task: Task, set_clock: Callable[[bool], None]) -> Iterator[Outcome]:
    """Yield each wanted row once finished. `set_clock` is told when timed work starts and ends."""
    equation, solver = task.case.problem.equation, task.solver
    if task.code_version != provenance.code_version():
        raise RuntimeError("the worker has another version of ogabench; install the same on all")
    if reason := oversize(task.case, solver, task.sizes[-1]):
        raise MemoryError(reason)
    solver.warm_up(equation, task.sizes[-1])
    solutions, seconds = None, 0.0
    for size in task.sizes:
        compiling: list[float] = []
        set_clock(True)
        with event.install_timer("numba:compiler_lock", compiling.append):
            start = time.perf_counter()
            solutions = solutions or iter(solver.solve_all(equation, task.sizes))
            solution = next(solutions)
            seconds += time.perf_counter() - start
        set_clock(False)
        seconds = max(seconds - sum(compiling), 1e-6)
        if size in task.keys:
            yield _outcome(task.case, task.keys[size], solution, seconds)
        if size == max(task.keys):
            return


def _outcome(case: Case, key: str, solution: Solution, seconds: float) -> Outcome:
    if not isinstance(solution, Solution):
        raise TypeError(f"solve must return an ogabench.Solution, not {type(solution).__name__}")
    domain, reference = case.problem.equation.domain, _reference(case)
    truth: Function | None = reference.solution if reference else case.problem.exact
    assert truth is not None
    errors = measure(domain, solution, truth, case.checked.kernel)
    if not math.isfinite(errors.h1):
        return Outcome.failure(key, "the solution or its gradient is not finite")
    warnings = [solution.warning, *case.checked.warnings]
    row: dict[str, Any] = {"dof": int(solution.dof), **errors._asdict(), "seconds": seconds}
    unresolved = list(row.pop("unmeasured"))
    if unresolved:
        warnings.append(
            f"the {_named(unresolved)} error could not be measured to 1%: the solution has a"
            " feature too narrow or too singular for the integration"
        )
    if reference:
        row |= {"reference_l2": reference.l2, "reference_h1": reference.h1}
        if too_fine := reference.cannot_resolve(*errors.compared):
            unresolved += too_fine
            warnings.append(
                f"the reference cannot resolve this {_named(too_fine)} error to 1%: its own is too"
                " large"
            )
    if unresolved:
        row["unresolved"] = " ".join(dict.fromkeys(unresolved))
    details = [solution.details]
    if reference and reference.is_adaptive:
        details.append(f"adaptive_reference_dof={reference.solution.dof}")
    row["status"] = "warning" if any(warnings) else "ok"
    row["message"] = "; ".join(filter(None, [*warnings, solution.note]))
    row["details"] = ",".join(filter(None, details))
    row |= {"threads": numba.get_num_threads(), "processor": provenance.processor()}
    row["field"] = field_file(key)
    files = {row["field"]: packed(snapshot(domain, solution, truth))}
    if arrays := solution.arrays():
        row["solution"] = solution_file(key)
        files[row["solution"]] = packed(arrays)
    return Outcome(key, row, files)


def _named(norms: list[str]) -> str:
    return " and ".join(map(str.upper, norms))


def _reference(case: Case) -> Reference | None:
    if case.reference is None:
        return None
    identity = (case.problem.fingerprint, case.reference)
    if identity not in _last_reference:
        _last_reference.clear()
        equation, kernel = case.problem.equation, case.checked.kernel
        _last_reference[identity] = solve_reference(equation, case.reference, kernel)
    return _last_reference[identity]
