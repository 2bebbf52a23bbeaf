"""What a study is to compute: series of sizes, split into tasks, with a key for each row.

This imports no numerical library, so that a worker can be started before they are loaded.
"""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .. import provenance
from ..memory_limits import Limit, gigabytes

if TYPE_CHECKING:
    from ogabench.problems.problem import Problem
    from ogabench.problems.user_code.identity import Identity
    from ogabench.problems.user_code.modules import Source
    from ogabench.solvers.protocol import Solver

    from ..accuracy.reference import Level
    from ..accuracy.well_posedness import Checked


@dataclass(eq=False)
class Case:
    """A problem with its parameters set, checked and ready to solve."""

    problem: Problem
    checked: Checked
    swept: Mapping[str, str] = field(default_factory=dict)  # the parameters that vary in the study
    reference: Level | None = None


@dataclass(eq=False)
class Series:
    """One solver on one case, at increasing sizes."""

    case: Case
    solver: Solver  # with its options resolved
    label: str  # the same for every seed and repeat
    sizes: list[int]
    skipped: dict[int, str] = field(default_factory=dict)  # sizes left out, and why
    repeat: int = 1
    table: str = ""
    topic: str = ""  # in the paper's study, what a series that is in no table is for
    has_own_label: bool = False  # the user chose it

    @cached_property
    def identity(self) -> Identity:
        """Of the solver's code and options, as they are when the study is planned."""
        from ogabench.problems.user_code.identity import solver_identity

        return solver_identity(self.solver)

    @cached_property
    def keys(self) -> dict[int, str]:
        """For each size to compute, a file name that differs wherever the result may."""
        return {size: self.key(size) for size in self.sizes if size not in self.skipped}

    def key(self, size: int | str) -> str:
        return f"{slug(self.case.problem.name)}_{slug(self.solver.name)}_{size}_{self._digest}"

    @cached_property
    def _digest(self) -> str:
        problem = self.case.problem
        parts: list[Any] = [problem.name, problem.case, problem.fingerprint, self.case.reference]
        parts += [self.solver.name, self.identity.digest, self.repeat, provenance.code_version()]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]

    def tasks(self, done: Collection[str]) -> Iterator[Task]:
        missing = [size for size, key in self.keys.items() if key not in done]
        groups = [missing] if self.solver.is_incremental else [[size] for size in missing]
        for group in filter(None, groups):
            # One run passes through the finished sizes too, so that it takes the same path.
            sizes = list(self.keys) if self.solver.is_incremental else group
            keys = {size: self.keys[size] for size in group}
            yield Task(self.case, self.solver, self.label, sizes, keys, self.identity.sources)


@dataclass(eq=False)
class Task:
    """One call of a solver. It holds all that a worker needs."""

    case: Case
    solver: Solver
    label: str
    sizes: list[int]
    keys: dict[int, str]  # the sizes whose rows are wanted
    sources: Mapping[str, Source]  # of the users' modules that the solver imports
    code_version: str = field(default_factory=provenance.code_version)


@dataclass
class Outcome:
    """One finished row, with the files that belong to it."""

    key: str
    row: dict[str, Any]
    files: dict[str, bytes] = field(default_factory=dict)
    is_retimed: bool = False  # if so, the row came before, and now has the times of its repeats
    history: dict[str, Any] = field(default_factory=dict)  # arrays, with a row for each step

    @classmethod
    def failure(cls, key: str, reason: str) -> Outcome:
        return cls(key, {"status": "failed", "message": " ".join(reason.split())[:1000]})


@dataclass
class Plan:
    series: list[Series]
    command: str  # the one that repeats the study
    paper: dict[str, Any] | None = None  # printed values and notes, for `reproduce`
    suite: str | None = None

    @property
    def cases(self) -> list[Case]:
        return list(dict.fromkeys(series.case for series in self.series))

    def tasks(self, done: Collection[str]) -> Iterator[Task]:
        """Each row once, though two specs may resolve to the same solver."""
        covered = set(done)
        for series in self.series:
            yield from series.tasks(covered)
            covered.update(series.keys.values())


def slug(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:40] or "unnamed"


def oversize(case: Case, solver: Solver, size: int, limit: Limit) -> str | None:
    """The reason, if a solve plainly cannot fit in memory."""
    needed = solver.memory(case.problem.equation, size)
    if needed <= limit.size:
        return None
    return (
        f"{solver.name} at size {size} on {case.problem.title} needs an estimated"
        f" {gigabytes(needed)} of memory, and {limit}; choose a smaller size or coarser options"
    )
