"""The text of `ogabench list`."""

import inspect
from collections.abc import Callable, Iterator

from ogabench.problems.errors import InputError
from ogabench.problems.registry import get_problem, problem_names
from ogabench.solvers.registry import option_names, solver_class, solver_names


def listing() -> str:
    problems, solvers = _entries(problem_names(), _problem), _entries(solver_names(), _solver)
    return "\n".join(["Problems", *problems, "", "Solvers", *solvers])


def _entries(names: list[str], describe: Callable[[str], list[str]]) -> Iterator[str]:
    for name in names:
        try:
            first, second = describe(name)
        except InputError as error:  # one broken plug-in must not hide the rest
            first, second = str(error), ""
        yield f"  {name:<15} {first}"
        if second:
            yield f"  {'':<15}   {second}"


def _problem(name: str) -> list[str]:
    problem = get_problem(name)
    values = ", ".join(f"{key}={value}" for key, value in problem.parameters.items())
    return [
        f"{problem.dim}D. {' '.join(problem.description.split())}",
        values and f"parameters: {values}",
    ]


def _solver(name: str) -> list[str]:
    cls = solver_class(name)
    options = ", ".join(option_names(cls))
    return [(inspect.getdoc(cls) or "").partition("\n")[0], options and f"options: {options}"]
