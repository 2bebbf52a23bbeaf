"""Turn the arguments of `run` into a plan. All bad input is refused here, before any solving."""

import dataclasses
import itertools
import numbers
import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ogabench.problems.errors import InputError, located, quoted, unknown
from ogabench.problems.language.parameters import spelled
from ogabench.problems.problem import Problem
from ogabench.problems.registry import built_in_problem, get_problem
from ogabench.problems.suites import get_suite
from ogabench.solvers.protocol import Solver, refusal
from ogabench.solvers.registry import get_solver, option_names, spec_text

from ..accuracy.reference import choose_level
from ..accuracy.well_posedness import check
from .plan import Case, Plan, Series
from .rivals import added_solvers, covering_sizes, matched_sizes

DEFAULT_SOLVERS = ("oga", "fem-p1", "fem-p2")
DEFAULT_NEURONS = (16, 32, 64, 128, 256)
_LARGEST_SIZE = 10**9


def listed(value: Any) -> list[Any]:
    """A list of the values, or of the one value."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def integers(values: Any, kind: str, least: int = 1) -> list[int]:
    result = set()
    for value in listed(values):
        is_integer = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        if not is_integer or not least <= value <= _LARGEST_SIZE:
            needed = "a positive integer" if least else "a whole number"
            raise InputError(
                f"{kind} must be {needed} up to {_LARGEST_SIZE:,}, not {quoted(value)}"
            )
        result.add(int(value))
    if not result:
        raise InputError(f"{kind} is missing; give at least one, as in 16,32,64")
    return sorted(result)


def variants(
    problems: Sequence[Problem], parameters: Mapping[str, Any]
) -> list[tuple[Problem, dict[str, str]]]:
    """Each problem at every combination of the values of the parameters that it has."""
    result: dict[tuple[str, str], tuple[Problem, dict[str, str]]] = {}
    used = set()
    for problem in problems:
        own = {}
        for key, values in parameters.items():
            for name in problem.parameters:
                if name == key or (key not in problem.parameters and name.lower() == key.lower()):
                    own[name] = listed(values)
                    used.add(key)
                    if not own[name]:
                        raise InputError(f"the parameter {key} has no value; give at least one")
        for combination in itertools.product(*own.values()):
            values = dict(zip(own, combination, strict=True))
            variant = problem.with_parameters(**values) if values else problem
            swept = {name: spelled(value) for name, value in values.items() if len(own[name]) > 1}
            first = result.setdefault((variant.name, variant.case), (variant, swept))[0]
            if first is not variant and first.fingerprint != variant.fingerprint:
                raise InputError(
                    f"two different problems are named {quoted(variant.name)}; rename one"
                )
    for key in parameters.keys() - used:
        raise unknown(
            "parameter", key, [name for problem in problems for name in problem.parameters]
        )
    return list(result.values())


def series_of(case: Case, solver: Solver, sizes: list[int], label: str, **extras: Any) -> Series:
    equation = case.problem.equation
    if reason := refusal(solver, equation):
        return Series(case, solver, label, sizes, dict.fromkeys(sizes, reason), **extras)
    least = solver.least_size(equation)
    skipped = {size: f"its least size on this problem is {least}" for size in sizes if size < least}
    with located(solver.name):
        return Series(case, solver.resolved(equation, max(sizes)), label, sizes, skipped, **extras)


def plan_run(
    problems: Any,
    solvers: Any,
    sizes: Any,
    neurons: Any,
    parameters: Mapping[str, Any],
    seeds: Any,
    repeat: int,
    suite: str | None = None,
) -> Plan:
    if sizes is not None and neurons is not None:
        raise InputError("give sizes (each solver's own) or neurons (to match dof), not both")
    sizes = None if sizes is None else integers(sizes, "a size")
    neurons = None if neurons is None else integers(neurons, "a number of neurons")
    seeds = None if seeds is None else integers(seeds, "a seed", least=0)
    (repeat,) = integers([repeat], "repeat")
    named = [get_problem(problem) for problem in ([] if problems is None else listed(problems))]
    sources = list(named)
    if suite is not None:
        suite, (_, entries) = get_suite(suite)
        sources += [_entry(*entry) for entry in entries]
    given = [get_solver(spec) for spec in listed(DEFAULT_SOLVERS if solvers is None else solvers)]
    if not sources or not given:
        raise InputError(
            "there is nothing to run; give a problem or a suite, and at least one solver"
        )
    methods = {spec_text(solver): solver for solver in given}

    every: list[Series] = []
    for problem, swept in variants(sources, parameters):
        case, own = Case(problem, check(problem), swept), []
        for label, solver in methods.items():
            own_sizes = sizes or matched_sizes(solver, problem.equation, neurons or DEFAULT_NEURONS)
            first = series_of(case, solver, own_sizes, label)
            own += _repeated(first, seeds, repeat)
        for rival in added_solvers(problem.equation) if solvers is None and sizes is None else ():
            own_sizes = covering_sizes(rival, problem.equation, neurons or DEFAULT_NEURONS, True)
            own += _repeated(series_of(case, rival, own_sizes, spec_text(rival)), seeds, repeat)
        if problem.exact is None:
            dofs = [s.solver.dof(problem.equation, s.sizes[-1]) for s in own if not s.skipped]
            case.reference = choose_level(problem.equation, max(dofs, default=1))
        every += own
    if seeds and not any(series.solver.is_seeded for series in every):
        raise InputError(
            "no solver here depends on a seed; try 'oga[directions=random]', or drop the seeds"
        )

    words = ["ogabench", "run", *(problem.source or problem.name for problem in named)]
    if suite is not None:
        words += ["--suite", suite]
    for name, values in parameters.items():
        words += ["--set", f"{name}={','.join(map(spelled, listed(values)))}"]
    for label in methods if solvers is not None else ():
        words += ["--solver", label]
    for flag, values in {"--size": sizes, "--neurons": neurons, "--seeds": seeds}.items():
        if values:
            words += [flag, ",".join(map(str, values))]
    if repeat > 1:
        words += ["--repeat", str(repeat)]
    if any(problem.source is None for problem in sources):
        words += ["# with the problems defined in Python"]
    return Plan(
        every,
        " ".join(word if word[0] == "#" else shlex.quote(word) for word in words),
        suite=suite,
    )


def _entry(name: str, parameters: Mapping[str, str]) -> Problem:
    problem = built_in_problem(name)
    return problem.with_parameters(**parameters) if parameters else problem


def _repeated(series: Series, seeds: list[int] | None, repeat: int) -> list[Series]:
    solver: Any = series.solver
    solvers = [solver]
    if seeds and solver.is_seeded and "seed" in option_names(solver):
        solvers = [dataclasses.replace(solver, seed=seed) for seed in seeds]
    return [
        dataclasses.replace(series, solver=solver, repeat=number)
        for solver in solvers
        for number in range(1, repeat + 1)
    ]
