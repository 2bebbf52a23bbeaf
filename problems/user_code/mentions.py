"""What a piece of compiled code refers to, found without running it."""

import dis
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import NamedTuple


class Mentions(NamedTuple):
    names: frozenset[str]  # of globals, attributes and whatever is imported
    globals: frozenset[str]  # the globals and built-ins that it reads
    imports: frozenset[str]  # what may be modules; a relative name starts with dots
    texts: frozenset[str]  # its string constants


@lru_cache(maxsize=4096)
def mentions(code: CodeType) -> Mentions:
    """Of the code, and of every function and class that is defined in it."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    own = Mentions(
        frozenset(code.co_names),
        frozenset(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")),
        frozenset(_imports(steps)),
        frozenset(_texts(code.co_consts)),
    )
    inner = [mentions(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    return Mentions(*(frozenset().union(*parts) for parts in zip(own, *inner, strict=True)))


def _imports(steps: list[dis.Instruction]) -> Iterator[str]:
    # `from ..a import b, c` loads the count of dots, then ("b", "c"), and then imports "a".
    for dots, items, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            module = "." * dots.argval + step.argval
            yield module
            yield from (
                f"{module}.{item}" if step.argval else module + item for item in items.argval or ()
            )


def _texts(constants: tuple | frozenset) -> Iterator[str]:
    for constant in constants:
        if isinstance(constant, str):
            yield constant
        elif isinstance(constant, tuple | frozenset):
            yield from _texts(constant)
