"""Evaluate expressions at points, with one NumPy call for each operation."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .nodes import Node, in_order
from .operations import OPERATIONS

MAX_COST = 60_000
_COMPLEX: dict[type, type] = {np.float64: np.complex128, np.longdouble: np.clongdouble}


class Run(NamedTuple):
    results: list[Any]
    events: set[str]  # as NumPy names them: "overflow", "invalid value", ...
    has_overflowed: Any  # at each point, in some step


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
    results, events, is_out_of_range = run(expressions, points, np.float64)
    if {"underflow", "invalid value"} <= events:
        for result in results:
            is_out_of_range = is_out_of_range | np.isnan(np.asarray(result))
    if not np.any(is_out_of_range):
        return results
    # exp(710)/exp(709) is 2.7, and the slope of 1/(1 + exp(710)) is 0: try a wider range.
    rows = np.flatnonzero(np.broadcast_to(is_out_of_range, len(points)))
    wider = run(expressions, np.asarray(points)[rows].astype(np.longdouble), np.longdouble).results
    results = [np.full(len(points), result) for result in results]
    with np.errstate(all="ignore"):
        for result, repaired in zip(results, wider, strict=True):
            result[rows] = repaired
    return results


def run(expressions: tuple[Node, ...], points: Any, scalar: type) -> Run:
    """Evaluate once, with real numbers of type `scalar`, and complex ones as precise."""
    known: dict[Node, Any] = {}
    events: list[str] = []
    has_overflowed: Any = False
    with np.errstate(all="call", call=lambda event, _: events.append(event)):
        for node, spent in _steps(expressions):
            if node.arguments:
                function, earlier = OPERATIONS[node.operation].function, len(events)
                known[node] = function(*[known[argument] for argument in node.arguments])
                if "overflow" in events[earlier:]:
                    has_overflowed = has_overflowed | np.isinf(np.asarray(known[node]))
            elif node.operation == "number":
                known[node] = (_COMPLEX[scalar] if node.is_complex else scalar)(node.value)
            elif node.operation == "coordinate":
                known[node] = points.T[node.leaf.axis]
            else:
                known[node] = node.leaf(points)
            for argument in spent:
                del known[argument]
    return Run([known[expression] for expression in expressions], set(events), has_overflowed)


@lru_cache(maxsize=512)
def _steps(expressions: tuple[Node, ...]) -> list[_Step]:
    steps = [_Step(node, []) for node in in_order(expressions)]
    last_use = {argument: step for step in steps for argument in step.node.arguments}
    for argument in last_use.keys() - set(expressions):
        last_use[argument].spent.append(argument)
    return steps
