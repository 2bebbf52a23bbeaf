"""The functions behind the commands."""

import contextlib
import math
import numbers
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ogabench.engines import Cluster, Local, connect
from ogabench.paper.study import plan_reproduction
from ogabench.plan import Plan
from ogabench.planning import integers, listed, plan_run
from ogabench.problems.errors import InputError, quoted
from ogabench.problems.problem import Problem
from ogabench.problems.tables import lookup
from ogabench.progress import Progress
from ogabench.reports.saved import FolderError
from ogabench.results import Results
from ogabench.solvers.protocol import Solver
from ogabench.store import StorageError, existing_study, locked
from ogabench.study import execute, refuse_oversized

FORMATS = ("html", "pdf", "tex", "md")
Folder = str | PathLike[str]
ProblemLike = str | PathLike[str] | Problem


def run(
    problems: ProblemLike | Iterable[ProblemLike],
    solvers: str | Solver | Iterable[str | Solver] | None = None,
    sizes: int | Iterable[int] | None = None,
    *,
    neurons: int | Iterable[int] | None = None,
    parameters: Mapping[str, Any] | None = None,
    seeds: Iterable[int] | None = None,
    repeat: int = 1,
    out: Folder | None = None,
    report: bool = True,
    force: bool = False,
    timeout: float | None = None,
    jobs: int = 1,
    client: Any = None,
    progress: bool = False,
) -> Results:
    """Compare solvers on problems; `ogabench run`. docs/python.md describes the arguments.

    Without `out`, the results live in a temporary folder for as long as the returned object does,
    and there is no report. A solve that fails becomes a `failed` row, not an exception.
    """
    plan = plan_run(problems, solvers, sizes, neurons, parameters or {}, seeds, repeat)
    return _carry_out(plan, out, report, force, timeout, jobs, client, Progress(progress))


def reproduce(
    *,
    quick: bool = False,
    full: bool = False,
    only: str | Iterable[str] | None = None,
    out: Folder | None = None,
    report: bool = True,
    force: bool = False,
    timeout: float | None = None,
    jobs: int = 1,
    client: Any = None,
    progress: bool = False,
) -> Results:
    """Recompute the tables of arXiv:2410.19122; `ogabench reproduce`."""
    plan = plan_reproduction(quick, full, listed(only or []))
    return _carry_out(plan, out, report, force, timeout, jobs, client, Progress(progress))


def load(folder: Folder) -> Results:
    """Open a results folder."""
    return Results(Path(folder))


def report(folder: Folder, formats: str | Iterable[str] = FORMATS) -> list[Path]:
    """Write the reports, tables and figures of a results folder, with no solving."""
    words = formats.split(",") if isinstance(formats, str) else formats
    chosen = [lookup(word, FORMATS, "format") for word in words]
    results = load(folder)
    with locked(results.folder):
        return _write_report(results, chosen)


def _write_report(results: Results, formats: Iterable[str]) -> list[Path]:
    from ogabench.reports.build import write_report

    try:
        return write_report(results.folder, set(formats))
    except FolderError as error:
        raise InputError(str(error)) from None
    except OSError as error:
        raise StorageError(
            f"cannot write the report in {results.folder} ({error}); the results are kept, so mend"
            " that and run `ogabench report`"
        ) from error


def _carry_out(
    plan: Plan,
    out: Folder | None,
    with_report: bool,
    force: bool,
    timeout: float | None,
    jobs: int,
    client: Any,
    progress: Progress,
) -> Results:
    (jobs,) = integers([jobs], "jobs")
    if timeout is not None and not (isinstance(timeout, numbers.Real) and 0 < timeout < math.inf):
        raise InputError(f"the timeout must be a positive number of seconds, not {quoted(timeout)}")
    if client is not None and jobs > 1:
        raise InputError("jobs is for this machine; on a cluster, its workers decide. Drop one")
    if client is None:
        refuse_oversized(plan)
    plan.command += f" --jobs {jobs}" * (jobs > 1) + (f" --timeout {timeout:g}" if timeout else "")
    for case in plan.cases:
        for warning in case.checked.warnings:
            progress.say(f"warning: {case.problem.title}: {warning}")

    with contextlib.ExitStack() as stack:
        if isinstance(client, str):
            client = stack.enter_context(contextlib.closing(connect(client)))
        engine = Local(jobs, timeout) if client is None else Cluster(client, timeout)
        if engine.jobs < jobs:
            progress.say(
                "note: waiting for the cluster's workers"
                if client
                else f"note: running {engine.jobs} job(s), one for each core"
            )
        folder = (
            Path(tempfile.mkdtemp(prefix="ogabench-")) if out is None else Path(out).expanduser()
        )
        cleanup = stack.enter_context(contextlib.ExitStack())
        if out is None:
            cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        existing_study(folder)  # before the lock file is put among a user's own files
        with locked(folder):
            execute(plan, folder, existing_study(folder), engine, force, progress)
            results = Results(folder)
            if out is not None:
                _refresh_report(results, with_report, progress)
        weakref.finalize(results, cleanup.pop_all().close)
    return results


def _refresh_report(results: Results, is_wanted: bool, progress: Progress) -> None:
    if is_wanted:
        progress.say("writing the report")
        _write_report(results, FORMATS)
    elif any(results.folder.glob("report.*")):
        progress.say(
            "note: the report in this folder may be out of date; `ogabench report` renews it"
        )
