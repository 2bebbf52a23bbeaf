"""Solvers by name, and the spelling of their options: oga[power=3,directions=189]."""

import dataclasses
import importlib
import re
import types
import typing
from importlib.metadata import entry_points
from typing import Any, Literal, TypeVar

from ..problems.errors import InputError, located, quoted, unknown
from ..problems.keys import lookup
from .built_in import BUILT_IN
from .protocol import Solver

ENTRY_POINT_GROUP = "ogabench.solvers"
# Users' solvers may have had the other built-in names first, and then keep them.
_RESERVED = ("oga", "oga-plus", "fem-p1", "fem-p2", "fem-p3", "fem-p4")
_WORDS: dict[Any, dict[str, Any]] = {
    bool: {"true": True, "false": False},
    type(None): {"auto": None},
}
_registered: dict[str, type[Solver]] = {}
_Class = TypeVar("_Class", bound=type[Solver])


def solver_names() -> list[str]:
    plugins = sorted(entry_points(group=ENTRY_POINT_GROUP).names)
    return list(dict.fromkeys([*BUILT_IN, *_registered, *plugins]))


def register_solver(cls: _Class) -> _Class:
    """Make a solver class available under its name in this process. Works as a decorator.

    >>> @ogabench.register_solver
    ... @dataclasses.dataclass(frozen=True)
    ... class Finer(ogabench.Solver):
    ...     name = "finer"
    ...     factor: int = 2
    ...
    ...     def dof(self, equation, size):
    ...         return ogabench.get_solver("fem-p1").dof(equation, self.factor * size)
    ...
    ...     def solve(self, equation, size):
    ...         return ogabench.get_solver("fem-p1").solve(equation, self.factor * size)
    >>> ogabench.get_solver("finer[factor=3]")
    Finer(factor=3)
    """
    _check_class(cls)
    if cls.name in _RESERVED:
        raise InputError(f"'{cls.name}' is a built-in solver; choose another name")
    _registered[cls.name] = cls
    return cls


def _check_class(cls: Any) -> None:
    if not (isinstance(cls, type) and issubclass(cls, Solver) and hasattr(cls, "name")):
        raise InputError(f"{quoted(cls)} is no solver; subclass ogabench.Solver and set its name")
    if cls.__abstractmethods__:
        raise InputError(
            f"{cls.__name__} must implement {', '.join(sorted(cls.__abstractmethods__))}"
        )


def built_in_class(name: str) -> Any:
    module, attribute = BUILT_IN[name].place.split(":")
    return getattr(importlib.import_module(f"ogabench.solvers.{module}"), attribute)


def solver_class(name: str) -> type[Solver]:
    name = lookup(name, solver_names(), "solver")
    if name in _registered:
        return _registered[name]
    plugins = entry_points(group=ENTRY_POINT_GROUP)
    if name in _RESERVED or name not in plugins.names:
        return built_in_class(name)
    entry = plugins[name]
    try:
        cls = entry.load()
        _check_class(cls)
    except Exception as error:
        raise InputError(
            f"the solver '{name}' ({entry.value}) failed to load: {error}; repair or uninstall"
            " its package"
        ) from error
    return cls


def option_names(solver: Any) -> list[str]:
    is_dataclass = dataclasses.is_dataclass(solver)
    return [field.name for field in dataclasses.fields(solver)] if is_dataclass else []


def get_solver(spec: str | Solver) -> Solver:
    """The solver that a spec such as 'fem-p2[load=interpolated]' describes.

    `ogabench list` shows the names and options. A `Solver` is returned as it is.

    >>> ogabench.get_solver("oga[power=3]").power
    3
    """
    if isinstance(spec, Solver):
        _check_class(type(spec))
        return spec
    match = (
        re.fullmatch(r"([^\[\]]+)(?:\[([^\[\]]*)\])?", spec.strip())
        if isinstance(spec, str)
        else None
    )
    if match is None:
        raise InputError(
            f"cannot read the solver {quoted(spec)}; write it as oga or 'oga[power=3]'"
        )
    cls = solver_class(match[1])
    options: dict[str, Any] = {}
    with located(cls.name):
        for item in filter(str.strip, (match[2] or "").split(",")):
            key, equals, text = item.partition("=")
            name = lookup(key.strip(), option_names(cls), "option")
            if not equals or name in options:
                raise InputError(f"give the option {name} once, as {name}=value")
            options[name] = _converted(name, text.strip(), typing.get_type_hints(cls)[name])
        try:
            return cls(**options)
        except TypeError as error:
            raise InputError(f"{error}; give every option that has no default") from None


def _converted(name: str, text: str, hint: Any) -> Any:
    is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    words: dict[str, Any] = {}
    kinds = typing.get_args(hint) if is_union else (hint,)
    for kind in kinds:
        if typing.get_origin(kind) is Literal:
            words |= {str(word).lower(): word for word in typing.get_args(kind)}
        words |= _WORDS.get(kind, {})
    if text.lower() in words:
        return words[text.lower()]
    for kind in (int, float, str):
        if kind in kinds:
            try:
                return kind(text)
            except ValueError:
                words["an integer" if kind is int else "a number"] = None
    raise unknown(f"value of {name}", text, words)


def options_text(solver: Solver, defaults: bool = True) -> str:
    """The options that are set, as in a spec; without `defaults`, only those that differ."""
    items = []
    for name in option_names(solver):
        value = getattr(solver, name)
        if value is not None and (defaults or value != getattr(type(solver), name, None)):
            items.append(f"{name}={str(value).lower() if isinstance(value, bool) else value}")
    return ",".join(items)


def spec_text(solver: Solver) -> str:
    """The shortest spec of a solver."""
    options = options_text(solver, defaults=False)
    return f"{solver.name}[{options}]" if options else solver.name
