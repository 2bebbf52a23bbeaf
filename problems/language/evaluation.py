"""Evaluate expressions at points, with one NumPy call for each operation."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .nodes import Node, in_order
from .operations import OPERATIONS

MAX_COST = 60_000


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
    results, events = run(expressions, points, np.float64)
    # exp(710)/exp(709) is 2.7, and the slope of 1/(1 + exp(710)) is 0: try a wider range.
    if "overflow" in events or {"underflow", "invalid value"} <= events:
        results = run(expressions, np.array(points, np.longdouble), np.longdouble)[0]
        with np.errstate(all="ignore"):
            return [np.asarray(result, float) for result in results]
    return results


def run(expressions: tuple[Node, ...], points: Any, scalar: type) -> tuple[list[Any], set[str]]:
    """The values with numbers of type `scalar`, and the floating-point events on the way."""
    known: dict[Node, Any] = {}
    events: set[str] = set()
    with np.errstate(all="call", call=lambda event, _: events.add(event)):
        for node, spent in _steps(expressions):
            if node.arguments:
                function = OPERATIONS[node.operation].function
                known[node] = function(*[known[argument] for argument in node.arguments])
            elif node.operation == "number":
                known[node] = scalar(node.value)
            elif node.operation == "coordinate":
                known[node] = points.T[node.leaf.axis]
            else:
                known[node] = node.leaf(points)
            for argument in spent:
                del known[argument]
    return [known[expression] for expression in expressions], events


@lru_cache(maxsize=512)
def _steps(expressions: tuple[Node, ...]) -> list[_Step]:
    steps = [_Step(node, []) for node in in_order(expressions)]
    last_use = {argument: step for step in steps for argument in step.node.arguments}
    for argument in last_use.keys() - set(expressions):
        last_use[argument].spent.append(argument)
    return steps
