"""Problems by name: the catalogue, those registered in Python, and other packages' entry points."""

from importlib.metadata import entry_points
from os import PathLike
from pathlib import Path

from .errors import InputError, quoted, unknown
from .problem import Problem
from .problem_files import read_problem
from .suites import CATALOG

ENTRY_POINT_GROUP = "ogabench.problems"
# Users' problems may have had the names in the catalogue's folders first, and then keep them.
_RESERVED = {name for name, path in CATALOG.items() if path.parent.name == "catalog"}
_registered: dict[str, Problem] = {}


def problem_names() -> list[str]:
    return list(
        dict.fromkeys([*CATALOG, *_registered, *entry_points(group=ENTRY_POINT_GROUP).names])
    )


def register_problem(problem: Problem) -> Problem:
    """Make a problem available under its name in this process, and return it.

    >>> rod = ogabench.register_problem(ogabench.Problem("rod", box=[[0, 1]], c=1, f=1))
    >>> ogabench.get_problem("rod") is rod
    True
    """
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem to register, not {quoted(problem)}")
    if problem.name in _RESERVED:
        raise InputError(f"'{problem.name}' is a built-in problem; choose another name")
    _registered[problem.name] = problem
    return problem


def get_problem(source: str | PathLike[str] | Problem) -> Problem:
    """The problem with this registered name, or in this file. A `Problem` is returned as it is.

    >>> ogabench.get_problem("example2")
    <Problem example2 (c=-1)>
    """
    if isinstance(source, Problem):
        return source
    if not isinstance(source, str | PathLike):
        raise InputError(f"expected a problem's name, a path or a Problem, not {quoted(source)}")
    names = problem_names()
    path = Path(source)
    if isinstance(source, str) and source not in names and not path.is_file():
        source = {name.lower(): name for name in names}.get(source.lower(), source)
    if not isinstance(source, str) or source not in names:
        if path.suffix or len(path.parts) > 1 or path.is_file():
            return read_problem(path)
        raise unknown("problem", str(source), names)
    if source in _registered:
        return _registered[source]
    if source in _RESERVED:
        return built_in_problem(source)
    if source not in entry_points(group=ENTRY_POINT_GROUP).names:
        return read_problem(path) if path.is_file() else built_in_problem(source)
    problem = _from_plugin(source)
    problem.source = source
    return problem


def built_in_problem(name: str) -> Problem:
    problem = read_problem(CATALOG[name])
    problem.source = name
    return problem


def _from_plugin(name: str) -> Problem:
    """An entry point names a Problem, a problem file's path, or a function returning either."""
    entry = entry_points(group=ENTRY_POINT_GROUP)[name]
    try:
        target = entry.load()
        target = target() if callable(target) else target
        return target if isinstance(target, Problem) else read_problem(Path(target))
    except Exception as error:
        raise InputError(
            f"the problem '{name}' ({entry.value}) failed to load: {error}; repair or uninstall"
            " its package"
        ) from error
