"""A hash of an object and of all the code and data that it reaches.

It is the same in every process for as long as those are unchanged. Where that cannot be told, it
is never the same twice, so that the rows are computed again.
"""

import ast
import contextlib
import hashlib
import os
import pickle
import re
import sys
from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from .mentions import Mentions, mentions
from .modules import PRIVATE_PACKAGE, Modules, Source

_PLAIN = (type(None), bool, int, float, complex, str, type(...), type(NotImplemented))
# Code that uses one of these names may ...
_READS_ANY_GLOBAL = {"globals", "eval"}
_READS_ANY_ATTRIBUTE = {"getattr", "vars", "__dict__", "attrgetter"}
_READS_ENVIRONMENT = {"environ", "getenv"}
_RUNS_ANY_CODE = {"import_module", "__import__", "spec_from_file_location", "run_path", "CDLL"}
_FINDS_ANY_CLASS = {"globals", "__subclasses__", "register_solver"}
_CACHING_WRAPPER = type(cache(print))
_BUILT_IN_TYPE = 1 << 8  # the flag of a class that is written in C, and cannot change


class Identity(NamedTuple):
    digest: str
    sources: dict[str, Source]  # of the users' modules that the digest covers
    obstacle: str  # if set, why the digest is random


def function_identity(function: Any) -> Identity:
    """By its code, defaults, closure and the globals that it reads, as they are in memory.

    The rest of its file does not count, so that editing a solver there leaves a problem as it is.
    """
    return _Walk(Modules(), has_whole_modules=False).identity(function)


def solver_identity(solver: Any) -> Identity:
    """The same, and by the source of each of the users' modules that it reaches."""
    own_package = type(solver).__module__.partition(".")[0]
    return _Walk(Modules(own_package), has_whole_modules=True).identity(solver)


class _Walk:
    """Feeds a hash with one object after another, each time those that the last one holds."""

    def __init__(self, modules: Modules, has_whole_modules: bool) -> None:
        self._modules, self._has_whole_modules = modules, has_whole_modules
        self._hash = hashlib.sha256()
        self._seen: dict[int, tuple[int, Any]] = {}  # kept alive, so that no id comes twice
        self._words: set[str] = set()  # the names and strings met, any of which may be an attribute
        self._unread: list[tuple[ModuleType, set[str]]] = []  # modules, with attributes left to see
        self._folders = {Path()}  # in which a data file may lie
        self._code: list[Mentions] = []  # of the users' functions met
        self._entered: set[str] = set()  # the modules in which anything was met

    def identity(self, root: Any) -> Identity:
        try:
            self._add(root)
            self._add_attributes()
            self._add_sources(type(root).__module__)
            self._add_inputs()
        except Exception as error:  # pickling raises errors of any kind
            return Identity(os.urandom(32).hex(), self._modules.sources, str(error) or repr(error))
        return Identity(self._hash.hexdigest(), self._modules.sources, "")

    def _add(self, value: Any) -> None:
        kind = type(value)
        if kind in _PLAIN:
            self._hash.update(f"{value!a},".encode())
            if kind is str:
                self._words.add(value)
        elif kind is bytes:
            self._hash.update(b"bytes" + hashlib.sha256(value).digest())
        elif kind is tuple:
            self._hash.update(b"(")
            for item in value:
                self._add(item)
            self._hash.update(b")")
        elif id(value) in self._seen:
            self._hash.update(f"#{self._seen[id(value)][0]},".encode())
        else:
            if kind not in (CodeType, frozenset):  # whether equal constants are shared is chance
                self._seen[id(value)] = len(self._seen), value
            self._add((kind.__name__, *self._parts(value)))

    def _parts(self, value: Any) -> tuple:
        if type(value) is list:
            return tuple(value)
        if type(value) is dict:
            return tuple(value.items())
        if type(value) in (set, frozenset):  # their order differs from process to process
            return tuple(sorted(value, key=_sorting_key))
        if isinstance(value, Path):
            return (str(value),)
        if isinstance(value, CodeType):
            counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
            names = value.co_names, value.co_varnames
            return value.co_code, value.co_exceptiontable, value.co_consts, names, counts
        if isinstance(value, ModuleType):
            return self._module_parts(value)
        if name := self._library_name(value):
            return (name,)
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, type):
            return self._class_parts(value)
        if isinstance(value, cached_property):
            return (value.func,)
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if isinstance(value, np.vectorize):  # this and the next fill caches as they are called
            return value.pyfunc, value.otypes, value.excluded, value.signature
        is_numbas = type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__")
        if is_numbas or type(value) is _CACHING_WRAPPER:
            return type(value), value.__wrapped__, getattr(value, "targetoptions", None)
        return self._pickled_parts(value)

    def _reach(self, name: str, path: str | None) -> bool:
        """Take note of a module. Returns whether it is a library."""
        is_library = self._modules.is_library(name, path)
        if is_library or self._has_whole_modules or (path and not path.endswith(".py")):
            self._modules.add(name)
        self._entered.add(name)
        if path and not is_library:
            self._folders.add(Path(path).parent)
        return is_library

    def _library_name(self, value: Any) -> str | None:
        """The name under which a library offers this very object, if one does."""
        module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
        if not (isinstance(module, str) and isinstance(name, str) and module in sys.modules):
            return None
        found: Any = sys.modules[module]
        if not self._reach(module, getattr(found, "__file__", None)):
            return None
        for word in name.split("."):
            found = getattr(found, word, None)
        is_offered = found is value or (
            isinstance(value, type) and value.__flags__ & _BUILT_IN_TYPE
        )
        return f"{module}.{name}" if is_offered else None

    def _module_parts(self, module: ModuleType) -> tuple:
        path = getattr(module, "__file__", None) or next(
            iter(vars(module).get("__path__", ())), None
        )
        if self._reach(module.__name__, path):
            return (module.__name__,)
        self._unread.append((module, set(filter(_is_ordinary, vars(module)))))
        return ()

    def _function_parts(self, function: FunctionType) -> tuple:
        space, found = function.__globals__, mentions(function.__code__)
        own = function.__defaults__, function.__kwdefaults__, tuple(vars(function).items())
        closure = tuple(map(_content, function.__closure__ or ()))
        if self._reach(space.get("__name__") or "", space.get("__file__")):
            return function.__code__, own, closure  # as a library's decorator makes
        self._modules.follow(found, space.get("__package__") or "")
        self._code.append(found)
        self._words |= found.names
        read = filter(_is_ordinary, space) if found.globals & _READS_ANY_GLOBAL else found.globals
        values = tuple(
            (name, space[name]) for name in sorted(read) if name in space and name != "__name__"
        )
        return function.__code__, own, closure, values

    def _class_parts(self, cls: type) -> tuple:
        members = [
            (name, member)
            for name, member in sorted(vars(cls).items())
            if name != "_abc_impl"
            and (_is_ordinary(name) or callable(member) or isinstance(member, classmethod))
        ]
        return cls.__name__, cls.__bases__, tuple(members)

    def _pickled_parts(self, value: Any) -> tuple:
        """What pickling would rebuild it from: so for partials, methods, arrays and the rest."""
        reduce = cloudpickle.Pickler.dispatch_table.get(type(value))
        recipe = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(recipe, str):  # it is a module's global, such as a ufunc
            pickle.dumps(value)  # fails if it is not
            return (recipe,)
        parts = [tuple(part) if isinstance(part, Iterator) else part for part in recipe]
        if len(parts) > 2 and type(state := parts[2]) is dict:
            cls = type(value)
            kept = [
                key for key in state if not isinstance(getattr(cls, key, None), cached_property)
            ]
            parts[2] = tuple((key, state[key]) for key in sorted(kept)) or None
        return tuple(parts)

    def _add_attributes(self) -> None:
        """Those of users' modules that any code or string met so far may name."""
        count = -1
        while count != (count := len(self._seen) + len(self._words)):
            for module, names in self._unread:
                wanted = names if self._words & _READS_ANY_ATTRIBUTE else names & self._words
                for name in sorted(wanted):
                    names.remove(name)
                    self._add((name, vars(module)[name]))

    def _add_sources(self, root_module: str) -> None:
        modules = self._modules
        contents = {name: source.content for name, source in modules.sources.items()}
        names = {name for found in modules.mentions.values() for name in found.names}
        if root_module.startswith(PRIVATE_PACKAGE) and not names & _FINDS_ANY_CLASS:
            reached = [one.__name__ for _, one in self._seen.values() if isinstance(one, type)]
            others = [text for name, text in contents.items() if name != root_module]
            users = b" ".join([*others, *map(str.encode, reached)])
            contents[root_module] = _without_unused_classes(contents[root_module], users)
        self._add(tuple(sorted(content.replace(b"\r\n", b"\n") for content in contents.values())))
        self._add(tuple(sorted(modules.versions.items())))

    def _add_inputs(self) -> None:
        """What the code reads as it runs: data files, environment variables, or more code."""
        modules = self._modules
        unentered = [one for name, one in modules.mentions.items() if name not in self._entered]
        code = [*self._code, *unentered]
        names = {name for found in code for name in found.names}
        texts = self._words.union(*(found.texts for found in code))
        loaders = names & _RUNS_ANY_CODE | {"exec" for found in code if "exec" in found.globals}
        if "get_solver" in names and any(re.search(r"\.py\b", text) for text in texts):
            loaders.add("get_solver")
        if modules.has_missing and {"sys", "path"} <= names:
            loaders.add("sys.path")
        if loaders:
            raise ValueError(f"it loads more code as it runs, through {min(loaders)}")
        if names & _READS_ENVIRONMENT:
            self._add(tuple((name, os.environ[name]) for name in sorted(texts & {*os.environ})))
        # Any text may name a data file, whatever function reads it.
        folders = self._folders | {Path(one.path).parent for one in modules.sources.values()}
        files = [(text, folder / text) for text in texts for folder in folders]
        data = {(text, _digest(file)) for text, file in files if os.path.isfile(file)}
        self._add(tuple(sorted(data)))


def _is_ordinary(name: str) -> bool:
    """Python's own entries in a module or a class hold places and caches, and not behaviour."""
    return not (name.startswith("__") and name.endswith("__"))


def _content(cell: Any) -> tuple:
    with contextlib.suppress(ValueError):  # the variable has no value yet
        return (cell.cell_contents,)
    return ()


def _sorting_key(item: Any) -> str:
    return repr(item) if type(item) in _PLAIN else function_identity(item).digest


def _digest(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _without_unused_classes(source: bytes, users: bytes) -> bytes:
    """Less the classes that neither the rest nor `users` names: a file's other solvers."""
    lines, unused = source.splitlines(), {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.ClassDef) and node.name.isascii():
            first = (node.decorator_list[0] if node.decorator_list else node).lineno
            unused[node] = range(first - 1, node.end_lineno or first)
    while True:
        dropped = {number for numbers in unused.values() for number in numbers}
        kept = b"\n".join(line for n, line in enumerate(lines) if line and n not in dropped)
        words = set(re.findall(rb"\w+", kept + b" " + users))
        if not (used := [node for node in unused if node.name.encode() in words]):
            return kept
        for node in used:
            del unused[node]
