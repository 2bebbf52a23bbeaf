"""From a solution to its row of results: its errors, and whether they can be trusted."""

import math
from typing import Any

from ogabench.problems.problem import Problem
from ogabench.solvers.protocol import Solution

from .measuring import measure
from .reference import Level, Reference, solve_reference
from .squares import Function
from .well_posedness import Checked

_last_reference: dict[tuple, Reference] = {}


def judge(
    solution: Solution, problem: Problem, checked: Checked, level: Level | None
) -> tuple[dict[str, Any], Function]:
    """The row's columns on accuracy, and the function that the errors were measured against."""
    reference = _reference(problem, checked, level) if level else None
    truth: Function | None = reference.solution if reference else problem.exact
    assert truth is not None
    errors = measure(problem.equation.domain, solution, truth, checked.kernel)
    if not math.isfinite(errors.h1):
        return {"status": "failed", "message": "the solution or its gradient is not finite"}, truth
    warnings, details = [solution.warning, *checked.warnings], [solution.details]
    row: dict[str, Any] = {"dof": int(solution.dof), **errors._asdict()}
    del row["gradient"]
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
        if reference.is_adaptive:
            details.append(f"adaptive_reference_dof={reference.solution.dof}")
    if unresolved:
        row["unresolved"] = " ".join(dict.fromkeys(unresolved))
    if "h1" in unresolved:
        row["unit_free_error"] = None
    row["status"] = "warning" if any(warnings) else "ok"
    row["message"] = "; ".join(filter(None, [*warnings, solution.note]))
    row["details"] = ",".join(filter(None, details))
    return row, truth


def _named(norms: list[str]) -> str:
    return " and ".join(map(str.upper, norms))


def _reference(problem: Problem, checked: Checked, level: Level) -> Reference:
    identity = (problem.fingerprint, level)
    if identity not in _last_reference:
        _last_reference.clear()
        _last_reference[identity] = solve_reference(problem.equation, level, checked.kernel)
    return _last_reference[identity]
