"""Solvers by name or by file, and the spelling of their options: oga[power=2,3,label=mine]."""

import copy
import dataclasses
import importlib
import itertools
import math
import numbers
import os
import re
import types
import typing
from collections.abc import Iterator, Sequence
from importlib.metadata import entry_points
from os import PathLike
from typing import Any, Literal, TypeVar

from ..problems.errors import InputError, located, quoted, unknown
from ..problems.keys import lookup
from ..problems.user_code.importing import explained
from .built_in import BUILT_IN
from .protocol import Solver
from .ranges import expanded
from .solver_files import check_class, classes_in, locating_errors

ENTRY_POINT_GROUP = "ogabench.solvers"
# Users' solvers may have had the other built-in names first, and then keep them.
_RESERVED = ("oga", "oga-plus", "fem-p1", "fem-p2", "fem-p3", "fem-p4")
_WORDS: dict[Any, dict[str, Any]] = {
    bool: {"true": True, "false": False},
    type(None): {"auto": None},
}
_SPEC = re.compile(
    r"(?:(?P<file>.+?\.py)(?::(?P<class>[^\[\]/\\]+))?|(?P<name>[^\[\]]+))"
    r"(?:\[(?P<options>[^\[\]]*)\])?",
    re.IGNORECASE,
)
_LABEL = "_given_label"  # the attribute in which a solver carries what `label=` named it
_COMPARABLE = (numbers.Number, str, tuple)  # for an array, == gives no single answer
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
    check_class(cls)
    _require_unreserved(cls)
    _registered[cls.name] = cls
    return cls


def _require_unreserved(cls: type[Solver]) -> None:
    if cls.name in _RESERVED:
        raise InputError(
            f"'{cls.name}' is a built-in solver; choose another name for the class {cls.__name__}"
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
        check_class(cls)
    except Exception as error:
        raise InputError(
            f"the solver '{name}' ({entry.value}) failed to load: {error}; repair or uninstall"
            " its package"
        ) from error
    return cls


def option_names(solver: Any) -> list[str]:
    is_dataclass = dataclasses.is_dataclass(solver)
    return [field.name for field in dataclasses.fields(solver)] if is_dataclass else []


@dataclasses.dataclass
class Spec:
    """A solver's class, with the values of each option. Several values make a sweep."""

    cls: type[Solver]
    values: dict[str, Sequence[Any]]
    label: str

    @property
    def count(self) -> int:
        return math.prod(map(len, self.values.values()))

    def solvers(self) -> Iterator[Solver]:
        swept = [name for name, values in self.values.items() if len(values) > 1]
        for combination in itertools.product(*self.values.values()):
            options = dict(zip(self.values, combination, strict=True))
            with located(self.cls.name), locating_errors():
                try:
                    solver = self.cls(**options)
                except TypeError as error:
                    raise InputError(
                        f"{explained(error)}; give every option that has no default"
                    ) from None
            if self.label:
                suffix = ",".join(_option_text(name, options[name]) for name in swept)
                vars(solver)[_LABEL] = f"{self.label}[{suffix}]" if swept else self.label
            yield solver


def get_solver(spec: str | PathLike[str] | Solver) -> Solver:
    """The solver that a spec such as 'fem-p2[load=interpolated]' or 'mine.py:Name' describes.

    `ogabench list` shows the names and options. A `Solver` is returned as it is.

    >>> ogabench.get_solver("oga[power=3]").power
    3
    """
    if isinstance(spec, Solver):
        check_class(type(spec))
        return spec
    specs = read_specs(spec)
    if (count := sum(one.count for one in specs)) > 1:
        raise InputError(
            f"{quoted(str(spec))} stands for {count:,} solvers; name one, as in 'oga[power=3]' or"
            " 'mine.py:Name', or hand them all to `run`"
        )
    return next(specs[0].solvers())


def read_specs(spec: Any) -> list[Spec]:
    """One; or for a file, one for each solver that it defines."""
    text = os.fspath(spec) if isinstance(spec, PathLike) else spec
    match = _SPEC.fullmatch(text.strip()) if isinstance(text, str) else None
    if match is None:
        raise InputError(
            f"cannot read the solver {quoted(spec)}; write it as oga, 'oga[power=3]', mine.py or"
            " 'mine.py:Name[option=3]', with no brackets inside an option or a label"
        )
    if match["file"] and match["file"] not in solver_names():
        classes = classes_in(match["file"], match["class"])
        for cls in classes:
            _require_unreserved(cls)
    else:
        classes = [solver_class(match["name"] or match["file"])]
    return [_with_options(cls, match["options"] or "") for cls in classes]


def _with_options(cls: type[Solver], text: str) -> Spec:
    names, texts = option_names(cls), {}
    with located(cls.name):
        # A comma starts another option only if `name=` follows it.
        for item in filter(str.strip, re.split(r",(?=[^,=]*=)", text.strip(", "))):
            key, equals, values = item.partition("=")
            key = key.strip(", ")
            if key not in (*names, "label") and isinstance(getattr(cls, key, None), int | float):
                raise InputError(
                    f"{key} is no option; to make it one, put @dataclass on the class, and give the"
                    f" attribute a type, as in `{key}: float = 1.0`"
                )
            name = lookup(key, dict.fromkeys([*names, "label"]), "option")
            if not equals or name in texts:
                raise InputError(f"give the option {name} once, as {name}=value")
            texts[name] = values.strip(", ")
        label = texts.get("label", "")
        if "label" in texts and not (label and label.isprintable()):
            raise InputError("a label is one line of text, as in label=mine")
        given = [name for name in texts if name in names]
        return Spec(cls, {name: _values(cls, name, texts[name]) for name in given}, label)


def _values(cls: type[Solver], name: str, text: str) -> Sequence[Any]:
    try:
        hint = typing.get_type_hints(cls)[name]
    except NameError:  # some annotation names what only a type checker imports
        hint = type(getattr(cls, name, ""))
    if name == "label":
        return [_converted(name, text, hint)]
    words = expanded(text.split(",")) if hint is not str else text.split(",")
    return list(dict.fromkeys(_converted(name, str(word).strip(), hint) for word in words))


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
    if not words:
        raise InputError(f"{name} is no number or text, so it can only be set from Python")
    raise unknown(f"value of {name}", text, words)


def options_text(solver: Solver, defaults: bool = True) -> str:
    """The options that are set, as in a spec; without `defaults`, only those that differ."""
    items = []
    for name in option_names(solver):
        value, default = getattr(solver, name), getattr(type(solver), name, None)
        is_default = value is default or (isinstance(value, _COMPARABLE) and value == default)
        if value is not None and (defaults or not is_default):
            items.append(_option_text(name, value))
    return ",".join(items)


def _option_text(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return f"{name}={str(value).lower()}"
    # A function's or an object's own text holds its address, which differs from run to run.
    text = getattr(value, "__name__", None) or re.sub(r" at 0x\w+(?=>)", "", str(value))
    return f"{name}={text}"


def spec_text(solver: Solver) -> str:
    """The shortest spec of a solver."""
    options = options_text(solver, defaults=False)
    return f"{solver.name}[{options}]" if options else solver.name


def split_label(solver: Solver) -> tuple[Solver, str]:
    """The solver without what `label=` named it, which changes no result; and that label, or ""."""
    if _LABEL not in vars(solver):
        return solver, ""
    bare = copy.copy(solver)
    return bare, vars(bare).pop(_LABEL)


def is_own(solver: Solver) -> bool:
    """Whether it is a user's, and not built in."""
    return not type(solver).__module__.startswith("ogabench.")


def summary(cls: type[Solver]) -> str:
    """The first line of its docstring. A dataclass that has none is given its signature."""
    text = (cls.__doc__ or "").strip()
    return "" if text.startswith(f"{cls.__name__}(") else text.partition("\n")[0]
