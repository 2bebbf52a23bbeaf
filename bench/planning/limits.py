"""The limits of a study, and the checks of its plain arguments. docs/studies.md states them."""

import itertools
import numbers
from collections.abc import Iterable
from typing import Any

from ogabench.problems.errors import InputError, quoted
from ogabench.solvers.ranges import MOST_ROWS, expanded

MOST_CASES = 10_000
LARGEST_SIZE = 10**9
LARGEST_SEED = 2**32
LONGEST_TIMEOUT = 2_000_000  # the system counts a wait in milliseconds, in 32 bits
LONGEST_NAME = 1_000
LONGEST_CELL = 30_000  # Excel holds 32,767 characters, and Python's csv reads 131,072


def listed(value: Any) -> list[Any]:
    """A list of the values, or of the one value."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    values = list(itertools.islice(value, MOST_ROWS + 1))
    if len(values) > MOST_ROWS:
        raise InputError(
            f"a list that starts with {quoted(values[0])} has over {MOST_ROWS:,} values, the most"
            " rows of a study; give fewer"
        )
    return values


def integers(values: Any, kind: str, least: int = 1, most: int = LARGEST_SIZE) -> list[int]:
    result = set()
    for value in expanded(listed(values)):
        is_integer = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        if not is_integer or not least <= value <= most:
            needed = "a positive integer" if least else "a whole number"
            raise InputError(f"{kind} must be {needed} up to {most:,}, not {quoted(value)}")
        result.add(int(value))
    if not result:
        raise InputError(f"{kind} is missing; give at least one, as in 16,32,64 or 8..12")
    return sorted(result)


def is_count(value: Any) -> bool:
    return isinstance(value, numbers.Real) and float(value).is_integer() and float(value) >= 0


def checked_timeout(timeout: Any) -> float | None:
    if timeout is None:
        return None
    if not isinstance(timeout, numbers.Real) or timeout <= 0 or not timeout <= LONGEST_TIMEOUT:
        raise InputError(
            f"the timeout must be a positive number of seconds up to {LONGEST_TIMEOUT:,} (23 days),"
            f" not {quoted(timeout)}; leave it out to have none"
        )
    return float(timeout)


def require_at_most(count: int, most: int, things: str) -> None:
    if count > most:
        raise InputError(
            f"this asks for {count:,} {things}, and a study has at most {most:,}; give fewer"
            " values, or split it among several folders"
        )


def require_short(text: str, most: int, kind: str) -> None:
    if len(text) > most:
        raise InputError(
            f"{kind} {quoted(text)} has {len(text):,} characters; shorten it to at most {most:,}"
        )
