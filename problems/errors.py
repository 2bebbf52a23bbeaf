"""The one exception for bad input, and helpers that make its message useful."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the fix.

    >>> try:
    ...     ogabench.Problem("p", box=[[1, 0]], f=1)
    ... except ogabench.InputError as error:
    ...     print(error)
    domain.box: [1, 0] is empty; write [lower, upper]
    """


def unknown(
    kind: str, word: object, known: Iterable[str], likely: Iterable[str] | None = None
) -> InputError:
    """The error for a misspelt word, with the likeliest correction: one of `likely`, if given."""
    names = list(dict.fromkeys(known))
    by_case = {name.lower(): name for name in (names if likely is None else likely)}
    close = difflib.get_close_matches(str(word).lower()[:80], by_case, n=1)
    guess = f"did you mean '{by_case[close[0]]}'? " if close else ""
    choices = f"Choose from: {', '.join(names)}" if names else "There are none here"
    return InputError(f"unknown {kind} {quoted(word)}: {guess}{choices}")


def quoted(value: object) -> str:
    """A user's value, short enough for a one-line message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:50]}...{text[-6:]}"


def at(point: Iterable[float]) -> str:
    return "at (" + ", ".join(f"{value:.4g}" for value in point) + ")"


@contextmanager
def located(place: object) -> Iterator[None]:
    """Prefix any InputError raised inside with the file or key that it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
