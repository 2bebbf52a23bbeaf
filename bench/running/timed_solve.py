"""Carry out one task: solve, time, measure and pack. This runs in a worker process."""

import dataclasses
import math
import statistics
from collections.abc import Iterator
from typing import Any

import numba

from ogabench.reports.folder_format import field_file, solution_file
from ogabench.solvers.protocol import Solution

from .. import provenance
from ..accuracy.measuring import measure
from ..accuracy.reference import Reference, solve_reference
from ..accuracy.snapshots import snapshot
from ..accuracy.squares import Function
from ..memory_limits import Limit
from ..planning.plan import Case, Outcome, Task, oversize
from ..storage.solution_files import packed
from .messages import Announce, Message
from .stopwatch import Stopwatch, Timing

_MOST_REPEATS = 4
_LEAST_REPEATS = 2  # the median of two timings would be no safer than one
# Seconds for a task's repeats. An incremental solver's serve several rows at once.
_BUDGET, _INCREMENTAL_BUDGET = 0.1, 0.5

_last_reference: dict[tuple, Reference] = {}


def perform(task: Task, announce: Announce, memory: Limit) -> Iterator[Outcome]:
    """Yield each wanted row once finished; and the short ones again, when timed several times.

    Repeats come last, so that they can neither delay, change nor lose a row.
    """
    if task.code_version != provenance.code_version():
        raise RuntimeError("the worker has another version of ogabench; install the same on all")
    if reason := oversize(task.case, task.solver, task.sizes[-1], memory):
        raise MemoryError(reason)
    task.solver.warm_up(task.case.problem.equation, task.sizes[-1])
    budget = _INCREMENTAL_BUDGET if task.solver.is_incremental else _BUDGET
    short: dict[int, tuple[Outcome, list[Timing]]] = {}
    for size, solution, timing in _timed_run(task, max(task.keys), announce):
        if size in task.keys:
            announce(Message.UNTIMED)
            outcome = _outcome(task.case, task.keys[size], solution, timing)
            yield outcome
            if outcome.row["status"] != "failed" and timing.seconds * _LEAST_REPEATS <= budget:
                short[size] = Outcome(outcome.key, outcome.row, is_retimed=True), [timing]
    if not short:
        return
    last = max(short)
    for done in range(1, _MOST_REPEATS + 1):
        for size, _, timing in _timed_run(task, last, announce):
            if size in short:
                short[size][1].append(timing)
        budget -= timing.seconds
        if budget < (timing.seconds if done >= _LEAST_REPEATS else 0):
            break
    for outcome, timings in short.values():
        yield dataclasses.replace(outcome, row=outcome.row | _time_columns(timings))


def _timed_run(task: Task, last: int, announce: Announce) -> Iterator[tuple[int, Solution, Timing]]:
    """One run from nothing, as far as the size `last`."""
    stopwatch, solutions = Stopwatch(announce), None
    for size in task.sizes:
        with stopwatch.running():
            if solutions is None:
                solutions = iter(task.solver.solve_all(task.case.problem.equation, task.sizes))
            solution = next(solutions)
        yield size, solution, stopwatch.reading()
        if size == last:
            return


def _time_columns(timings: list[Timing]) -> dict[str, Any]:
    seconds = [timing.seconds for timing in timings]
    shares = [timing.cpu_share for timing in timings if timing.cpu_share is not None]
    median = statistics.median(seconds)
    return {
        "seconds": median,
        "timings": len(seconds),
        "seconds_spread": (max(seconds) - min(seconds)) / median if len(seconds) > 1 else None,
        "cpu_share": statistics.median(shares) if shares else None,
    }


def _outcome(case: Case, key: str, solution: Solution, timing: Timing) -> Outcome:
    if not isinstance(solution, Solution):
        raise TypeError(f"solve must return an ogabench.Solution, not {type(solution).__name__}")
    domain, reference = case.problem.equation.domain, _reference(case)
    truth: Function | None = reference.solution if reference else case.problem.exact
    assert truth is not None
    errors = measure(domain, solution, truth, case.checked.kernel)
    if not math.isfinite(errors.h1):
        return Outcome.failure(key, "the solution or its gradient is not finite")
    warnings = [solution.warning, *case.checked.warnings]
    row: dict[str, Any] = {"dof": int(solution.dof), **errors._asdict(), **_time_columns([timing])}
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
