"""The solvers in a user's Python file. Only a file that the user names is ever run."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..problems.errors import InputError, located, quoted
from ..problems.keys import lookup
from ..problems.user_code.importing import explained, import_file, place_of
from .protocol import Solver

_files: dict[type[Solver], str] = {}  # as the user typed them


def classes_in(file: str, name: str | None) -> list[type[Solver]]:
    """The solvers that the file defines; or the one with this class name or solver's name."""
    path = Path(os.path.expanduser(file)).resolve()
    if not os.path.isfile(path):
        raise InputError(
            f"there is no file {file}; check the path, or start one: ogabench new {file}"
        )
    try:
        module = import_file(path)
    except (Exception, SystemExit) as error:
        advice = "; put what a script does under `if __name__ == '__main__':`"
        raise InputError(
            f"cannot load {file}: {explained(error)}{advice * isinstance(error, SystemExit)}"
        ) from error
    found = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Solver)
    }
    with located(file):
        if name:
            found = {cls.name: cls for cls in found.values() if hasattr(cls, "name")} | found
            classes = [found[lookup(name, found, "solver")]]
        else:
            classes = _defined_in(module.__name__, list(dict.fromkeys(found.values())))
        for cls in classes:
            check_class(cls)
            if cls.__module__.startswith(module.__package__ or ""):
                _files[cls] = file
    return classes


def _defined_in(module: str, classes: list[type[Solver]]) -> list[type[Solver]]:
    """Not those that it imports, those named _Private, or unfinished bases of the others."""
    defined = [
        cls
        for cls in classes
        if cls.__module__ == module
        and not cls.__name__.startswith("_")
        and not (cls.__subclasses__() and (cls.__abstractmethods__ or not hasattr(cls, "name")))
    ]
    if not defined:
        raise InputError(
            "it defines no solver; write a subclass of ogabench.Solver, as in the file that"
            " `ogabench new example.py` writes"
        )
    return defined


def file_of(solver: Solver) -> str | None:
    return _files.get(type(solver))


def check_class(cls: Any) -> None:
    if not (isinstance(cls, type) and issubclass(cls, Solver)):
        raise InputError(f"{quoted(cls)} is no solver; subclass ogabench.Solver and set its name")
    if not isinstance(getattr(cls, "name", None), str):
        raise InputError(f'{cls.__name__} is no solver yet; set its name, as in name = "mine"')
    if cls.__abstractmethods__:
        raise InputError(
            f"{cls.__name__} must implement {', '.join(sorted(cls.__abstractmethods__))}"
        )


@contextlib.contextmanager
def locating_errors() -> Iterator[None]:
    """An exception from a user's solver becomes an InputError that shows its file and line."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if not place_of(error):
            raise
        raise InputError(explained(error)) from error
