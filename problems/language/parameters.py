"""Named values of a problem. One may be defined by others, in any order, and by the position."""

import graphlib
import itertools
import re
from collections.abc import Mapping

import numpy as np
import sympy

from ..errors import InputError, located, quoted
from .expressions import coordinate_names, parse
from .nodes import Node
from .printing import printed
from .tokens import normalised, tokenize
from .vocabulary import RESERVED, function_named, meanings

MAX_PARAMETERS = 200


def dependencies(definitions: Mapping[str, object], dim: int) -> dict[str, set[str]]:
    """The other parameters that each definition mentions."""
    parameters = {normalised(name): name for name in definitions}
    names = coordinate_names(dim).keys() | parameters.keys()

    def is_function(word: str, user: str) -> bool:
        """The parser must know of a parameter k1 before it meets k1(...)."""
        return function_named(word) is not None and parameters.get(word, user) == user

    result = {}
    for name, source in definitions.items():
        with located(f"parameters.{name}"):
            tokens = tokenize(str(source)) if isinstance(source, str | sympy.Basic) else []
        words = {
            token.text
            for token, following in itertools.pairwise(tokens)
            if token.kind == "name"
            and not (following.text in ("(", "[") and is_function(token.text, name))
        }
        meant = {meaning for word in words for meaning in meanings(word, names)}
        result[name] = {parameters[word] for word in meant & parameters.keys()}
    return result


def resolve(definitions: Mapping[str, object], dim: int, warnings: list[str]) -> dict[str, Node]:
    """Each parameter as an expression in the coordinates."""
    if len(definitions) > MAX_PARAMETERS:
        raise InputError(f"parameters: there are more than {MAX_PARAMETERS}; use fewer")
    coordinates = coordinate_names(dim)
    spellings: dict[str, str] = {}
    for name in definitions:
        word = normalised(str(name))
        if spellings.setdefault(word, name) != name:
            raise InputError(
                f"parameters: {quoted(spellings[word])} and {quoted(name)} are two ways to write"
                " one name; rename one of them"
            )
        is_taken = word.lower() in RESERVED or word in coordinates
        if not isinstance(name, str) or not word.isidentifier() or is_taken:
            raise InputError(
                f"parameters: {quoted(name)} cannot name a parameter; use letters, digits and _,"
                f" and not the name of a function, pi or a coordinate ({', '.join(coordinates)})"
            )
    try:
        order = list(graphlib.TopologicalSorter(dependencies(definitions, dim)).static_order())
    except graphlib.CycleError as error:
        circle = " -> ".join(error.args[1])
        raise InputError(f"parameters: {circle} is circular; give one of them a value") from None
    values: dict[str, Node] = {}
    for name in order:
        with located(f"parameters.{name}"):
            values[normalised(name)] = parse(definitions[name], coordinates | values, warnings)
    return values


def spelled(source: object) -> str:
    """A value as it stands in a case's label: -1e6 for the number -1000000.0."""
    if isinstance(source, str | sympy.Basic):
        return "".join(normalised(str(source)).replace("**", "^").split())
    if isinstance(source, complex | np.complexfloating):
        return printed(parse(source, {})).replace(" ", "")
    number = float(str(source))
    text = f"{number:g}" if float(f"{number:g}") == number else repr(number)
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text)
