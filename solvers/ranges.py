"""Ranges of whole numbers, as in `--size 8..12` and `oga[power=1..4]`."""

import re
from collections.abc import Iterable
from typing import Any

from ..problems.errors import InputError, quoted

MOST_ROWS = 100_000  # of a study
_RANGE = re.compile(r"\s*([-+]?[0-9]{1,30})\s*\.\.\s*([-+]?[0-9]{1,30})\s*")


def expanded(words: Iterable[Any]) -> list[Any]:
    """The words, with each range replaced by its numbers. Both ends belong to a range."""
    result: list[Any] = []
    for word in words:
        if not (isinstance(word, str) and (match := _RANGE.fullmatch(word))):
            result.append(word)
            continue
        first, last = map(int, match.groups())
        if first > last:
            raise InputError(f"the range {quoted(word)} is empty; write {last}..{first}")
        if (count := len(result) + last - first + 1) > MOST_ROWS:
            raise InputError(
                f"with the range {quoted(word)} there are {count:,} values, and a study has"
                f" at most {MOST_ROWS:,} rows; give fewer"
            )
        result += range(first, last + 1)
    return result
