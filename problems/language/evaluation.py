"""Evaluate expressions at points, with one NumPy call for each operation.

Points at which a step leaves the range of doubles are evaluated again, with `wide_range`.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from . import wide_range
from .nodes import BESSEL, Node, in_order
from .operations import OPERATIONS
from .wide_range import Wide, narrowed

MAX_COST = 60_000
_TINY = 1e-280  # below it, a term that underflowed may be missing from a sum
_HUGE = 1e30  # a smaller factor leaves such a term negligible
# These leave the range of doubles without an event.
_SILENT = ("erfc", "sech", "csch", "sec", "csc", *BESSEL)


class Run(NamedTuple):
    results: list[Any]
    events: set[str]  # as NumPy names them: "overflow", "invalid value", ...
    is_out_of_range: Any  # at each point: a step overflowed, or an underflow came to matter


class _Step(NamedTuple):
    node: Node
    spent: list[Node]  # arguments that no later step needs


def cost(nodes: Iterable[Node]) -> int:
    """The work for one point, in additions."""
    return sum(OPERATIONS[node.operation].cost for node in nodes if node.arguments)


def require_affordable(expression: Node, subject: str) -> None:
    if cost(in_order([expression])) > MAX_COST:
        raise InputError(
            f"{subject} takes more than {MAX_COST:,} operations at each point; use fewer terms"
        )


def values(expressions: tuple[Node, ...], points: np.ndarray) -> list[Any]:
    """For each expression an array (count,), or a scalar if it is constant."""
    results, _, is_out_of_range = run(expressions, points)
    if not np.any(is_out_of_range):
        return results
    # exp(710)/exp(709) is 2.7, and the slope of 1/(1 + exp(710)) is 0: try a wider range.
    rows = np.flatnonzero(np.broadcast_to(is_out_of_range, len(points)))
    wider = run_wide(expressions, np.asarray(points)[rows])
    results = [np.full(len(points), result) for result in results]
    with np.errstate(all="ignore"):
        for result, repaired in zip(results, wider, strict=True):
            result[rows] = narrowed(repaired)
    return results


def run(expressions: tuple[Node, ...], points: Any) -> Run:
    """Evaluate once, in doubles."""
    known: dict[Node, Any] = {}
    events: list[str] = []
    is_out_of_range: Any = False
    after_underflow: set[Node] = set()
    with np.errstate(all="call", call=lambda event, _: events.append(event)):
        for node, spent in _steps(expressions):
            if node.arguments:
                arguments = [known[argument] for argument in node.arguments]
                known[node], happened = _in_doubles(node, arguments, events)
                if "overflow" in happened:
                    is_out_of_range = is_out_of_range | ~np.isfinite(known[node])
                if after_underflow and not after_underflow.isdisjoint(node.arguments):
                    is_out_of_range = is_out_of_range | _magnifies_underflow(node, arguments)
                    after_underflow.add(node)
                elif "underflow" in happened:
                    after_underflow.add(node)
            else:
                known[node] = _leaf(node, points)
            for argument in spent:
                del known[argument]
    return Run([known[expression] for expression in expressions], set(events), is_out_of_range)


def run_wide(expressions: tuple[Node, ...], points: Any) -> list[Wide | Any]:
    """Evaluate in doubles until a step leaves their range, and in a wider one from there."""
    known: dict[Node, Any] = {}
    with np.errstate(all="ignore"):
        for node, spent in _steps(expressions):
            arguments = [known[argument] for argument in node.arguments]
            known[node] = _without_loss(node, arguments) if arguments else _leaf(node, points)
            for argument in spent:
                del known[argument]
    return [known[expression] for expression in expressions]


def _without_loss(node: Node, arguments: list[Wide | Any]) -> Wide | Any:
    if not any(isinstance(argument, Wide) for argument in arguments):
        events: list[str] = []
        with np.errstate(over="call", under="call", call=lambda event, _: events.append(event)):
            result, happened = _in_doubles(node, arguments, events)
        if not happened:
            return result
    return wide_range.applied(node.operation, arguments)


def _leaf(node: Node, points: Any) -> Any:
    if node.operation == "number":
        return (np.complex128 if node.is_complex else np.float64)(node.value)
    return points.T[node.leaf.axis] if node.operation == "coordinate" else node.leaf(points)


def _in_doubles(node: Node, arguments: list[Any], events: list[str]) -> tuple[Any, list[str]]:
    """A step's result, and what happened in it. NumPy must be set to append to `events`."""
    earlier = len(events)
    result = OPERATIONS[node.operation].function(*arguments)
    if node.operation not in _SILENT:
        return result, events[earlier:]
    signs = {"underflow": abs(result) < _TINY, "overflow": ~np.isfinite(result)}
    return result, [event for event, is_seen in signs.items() if is_seen.any()]


def _magnifies_underflow(node: Node, arguments: list[Any]) -> Any:
    """Where a step makes much of a value that may have been rounded to 0.

    Most underflow is harmless, as in the tail of a layer, and the wider range is slow.
    """
    first, last = arguments[0], arguments[-1]
    match node.operation:
        case "multiply":
            return _is_lost_beside(first, last) | _is_lost_beside(last, first)
        case "divide":
            is_small = abs(last) < 1 / _HUGE
            return is_small.any() and is_small & ((abs(first) < _TINY) | (abs(last) < _TINY))
        case "power" if np.ndim(last) or last.real < 1:
            return abs(first) < _TINY
        case (
            "sqrt" | "cbrt" | "log" | "log2" | "log10" | "signum" | "atan2" | "less" | "less_equal"
        ):
            return (abs(first) < _TINY) & (abs(last) < _TINY)
    return False


def _is_lost_beside(value: Any, factor: Any) -> Any:
    is_huge = abs(factor) > _HUGE
    return is_huge.any() and is_huge & (abs(value) < _TINY)


@lru_cache(maxsize=512)
def _steps(expressions: tuple[Node, ...]) -> list[_Step]:
    steps = [_Step(node, []) for node in in_order(expressions)]
    last_use = {argument: step for step in steps for argument in step.node.arguments}
    for argument in last_use.keys() - set(expressions):
        last_use[argument].spent.append(argument)
    return steps
