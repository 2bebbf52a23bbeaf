"""Named constants of a problem. One may be defined by others, in any order."""

import graphlib
import re
from collections.abc import Mapping

import sympy

from ..errors import InputError, located, quoted
from .expressions import RESERVED, parse
from .tokens import normalised, tokenize

MAX_PARAMETERS = 200


def dependencies(definitions: Mapping[str, object]) -> dict[str, set[str]]:
    """The other parameters that each definition mentions."""
    result = {}
    for name, source in definitions.items():
        with located(f"parameters.{name}"):
            tokens = tokenize(source) if isinstance(source, str) else []
        words = {token.text for token in tokens if token.kind == "name"}
        loose = {word.lower() for word in words - {normalised(other) for other in definitions}}
        result[name] = {o for o in definitions if normalised(o) in words or o.lower() in loose}
    return result


def resolve(definitions: Mapping[str, object]) -> dict[str, sympy.Expr]:
    if len(definitions) > MAX_PARAMETERS:
        raise InputError(f"parameters: there are more than {MAX_PARAMETERS}; use fewer")
    for name in definitions:
        word = normalised(str(name))
        if not word.isidentifier() or word.lower() in RESERVED or re.fullmatch(r"[xyz]|x\d+", word):
            raise InputError(
                f"parameters: {quoted(name)} cannot name a parameter; use letters, digits and _,"
                " and not the name of a coordinate, a function or pi"
            )
    try:
        order = list(graphlib.TopologicalSorter(dependencies(definitions)).static_order())
    except graphlib.CycleError as error:
        circle = " -> ".join(error.args[1])
        raise InputError(f"parameters: {circle} is circular; give one of them a value") from None
    values: dict[str, sympy.Expr] = {}
    for name in order:
        with located(f"parameters.{name}"):
            values[normalised(name)] = parse(definitions[name], values)
    return values


def spelled(source: object) -> str:
    """A value as it stands in a case's label: -1e6 for the number -1000000.0."""
    if isinstance(source, str):
        return "".join(normalised(source).replace("**", "^").split())
    number = float(str(source))
    text = f"{number:g}" if float(f"{number:g}") == number else repr(number)
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text)
