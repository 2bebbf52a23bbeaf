"""From a solution to its row of results: its errors, and whether they can be trusted."""

import math
from typing import Any

from ogabench.problems.problem import Problem
from ogabench.solvers.protocol import Solution

from .measuring import Errors, measure
from .reference import Level, Reference, solve_reference
from .squares import Function
from .well_posedness import Checked

_TOLERANCE = 0.01
_UNMEASURED = (
    "the {} error could not be measured to 1%, because the solution has a feature too narrow or too"
    " singular to integrate: read it as a rough value, or widen the feature"
)
_BEYOND_THE_REFERENCE = (
    "the reference cannot resolve this {} error to 1%, because its own error (in the columns"
    " reference_l2 and reference_h1) is too large: read the number as a rough value, or give the"
    " problem an exact solution"
)
_NO_UNIT_FREE_ERROR = (
    "the reference cannot resolve the error of the gradient alone to 1%, so this row counts in no"
    " verdict; its L2 and H1 errors can be used"
)

_last_reference: dict[tuple, Reference] = {}


def judge(
    solution: Solution, problem: Problem, checked: Checked, level: Level | None
) -> tuple[dict[str, Any], Function]:
    """The row's columns on accuracy, and the function that the errors were measured against."""
    domain = problem.equation.domain
    reference = _reference(problem, checked, level) if level else None
    truth: Function | None = reference.solution if reference else problem.exact
    assert truth is not None
    errors = measure(domain, solution, truth, checked.kernel)
    if not math.isfinite(errors.h1):
        return {"status": "failed", "message": "the solution or its gradient is not finite"}, truth
    warnings, notes = [solution.warning, *checked.warnings], [solution.note]
    details = [solution.details]
    row: dict[str, Any] = {"dof": int(solution.dof), **errors._asdict()}
    del row["gradient"]
    unresolved = list(row.pop("unmeasured"))
    if unresolved:
        warnings.append(_UNMEASURED.format(_named(unresolved)))
    if "h1" in unresolved:
        row["unit_free_error"] = None
    if reference:
        row |= {"reference_l2": reference.l2, "reference_h1": reference.h1}
        details.append(_describe_mesh(reference, level))
        if too_fine := _unresolved_norms(errors, reference):
            unresolved += too_fine
            warnings.append(_BEYOND_THE_REFERENCE.format(_named(too_fine)))
        if not _resolves_unit_free_error(errors, reference, domain.size):
            row["unit_free_error"] = None
            if not unresolved:
                notes.append(_NO_UNIT_FREE_ERROR)
    if unresolved:
        row["unresolved"] = " ".join(dict.fromkeys(unresolved))
    row["status"] = "warning" if any(warnings) else "ok"
    row["message"] = "; ".join(filter(None, [*warnings, *notes]))
    row["details"] = ",".join(filter(None, details))
    return row, truth


def _unresolved_norms(errors: Errors, reference: Reference) -> list[str]:
    """Of "l2" and "h1", those in which the reference's own error could move the row's by 1%."""
    l2, h1 = errors.compared
    largest = {"l2": l2 + reference.l2, "h1": _largest_true_error(errors, reference, 1)}
    measured = {"l2": l2, "h1": h1}
    return [norm for norm in measured if not largest[norm] <= (1 + _TOLERANCE) * measured[norm]]


def _resolves_unit_free_error(errors: Errors, reference: Reference, length: float) -> bool:
    """The same for sqrt(|grad e|^2 + |e|^2 / length^2) / |grad u|; the divisor is uncertain too."""
    if errors.unit_free_error is None:
        return True
    divisor = reference.gradient_norm
    least_divisor = math.sqrt(max(divisor**2 - reference.error.gradient**2, 0))
    largest = _largest_true_error(errors, reference, length)
    return largest <= (1 + _TOLERANCE) * errors.unit_free_error * least_divisor


def _largest_true_error(errors: Errors, reference: Reference, length: float) -> float:
    """What sqrt(|grad e|^2 + |e|^2 / length^2) may be, if `errors` were measured against it.

    The true error is the measured one plus the reference's own. Their values may add up in full.
    Their gradients meet at an angle whose cosine is the reference's `alignment`.
    """
    l2, h1 = errors.compared
    gradient, own = math.sqrt(max(h1**2 - l2**2, 0)), reference.error
    squared = gradient**2 + 2 * reference.alignment * gradient * own.gradient + own.gradient**2
    return math.sqrt(squared + ((l2 + own.values) / length) ** 2)


def _describe_mesh(reference: Reference, level: Level | None) -> str:
    """An entry for the row's details, where the mesh is not the planned one."""
    if reference.mesh_size is None:
        return f"adaptive_reference_dof={reference.solution.dof}"
    is_planned = level is not None and reference.mesh_size == level.size
    return "" if is_planned else f"reference_size={reference.mesh_size}"


def _named(norms: list[str]) -> str:
    return " and ".join(map(str.upper, norms))


def _reference(problem: Problem, checked: Checked, level: Level) -> Reference:
    identity = (problem.fingerprint, level)
    if identity not in _last_reference:
        _last_reference.clear()
        _last_reference[identity] = solve_reference(problem.equation, level, checked.kernel)
    return _last_reference[identity]
