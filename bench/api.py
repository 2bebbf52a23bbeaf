"""The functions behind the commands.

They import the numerical libraries late: a study first starts its worker, which then loads them
at the same time.
"""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ogabench.problems.errors import InputError, quoted
from ogabench.problems.keys import lookup

from .planning.limits import checked_timeout, integers, listed
from .planning.plan import Plan
from .running.cluster import Cluster, connect
from .running.local import Local
from .running.progress import Progress

if TYPE_CHECKING:
    from ogabench.problems.problem import Problem
    from ogabench.solvers.protocol import Solver

    from .results import Results

    ProblemLike = str | PathLike[str] | Problem
    SolverLike = str | PathLike[str] | Solver

FORMATS = ("html", "pdf", "tex", "md")
Folder = str | PathLike[str]
# Imported while the worker measures errors. Each should take about as long as that.
_FOR_RESULTS = ("pandas",)
_FOR_REPORT = ("matplotlib", "matplotlib.text", "matplotlib.figure", "ogabench.reports.build")


def run(
    problems: ProblemLike | Iterable[ProblemLike] | None = None,
    solvers: SolverLike | Iterable[SolverLike] | None = None,
    sizes: int | str | Iterable[int] | None = None,
    *,
    suite: str | None = None,
    neurons: int | str | Iterable[int] | None = None,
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
    """Compare solvers on problems, as `ogabench run` does.

    Args:
        problems: One or several of: a registered name, a problem file's path, a `Problem`.
        solvers: `Solver` objects, or specs such as "oga[power=3]", "oga[power=1,2]" (a sweep),
            "mine.py" (each solver in the file) and "mine.py:Name[label=first]". The default, also
            called "default": oga, fem-p1 and fem-p2; and, unless `sizes` is given, the strong
            classical methods that suit each problem.
        sizes: Each solver's own sizes: neurons for a network, 1/h for finite elements. "8..12"
            stands for every whole number from 8 to 12.
        suite: More problems: "paper", "nist", "neural", "ridges", "waves" or "all".
        neurons: Instead of `sizes`: the networks' sizes, with other solvers at the nearest dof.
            Default: 16, 32, 64, 128, 256.
        parameters: Values for the problems' parameters, by name. A list of values is a sweep.
        seeds: Repeat the solvers that depend on a seed, once with each.
        repeat: Run every solve so many times, each for a row of its own.
        out: The results folder; the same call resumes a study there. Without it there is no
            report, and the results last as long as the returned object.
        report: Whether to write the HTML, PDF, tables and figures into `out`.
        force: Compute finished rows again.
        timeout: Seconds after which a solve fails.
        jobs: Solves at a time; they share the cores.
        client: A Dask client, or a scheduler's address, to solve on a cluster.
        progress: Whether to print progress to standard error.

    Bad input raises InputError before anything is solved. A solve that fails becomes a row with
    the status `failed`, not an exception.

    >>> results = ogabench.run("example1", ["oga", "fem-p2"], neurons=16, parameters={"c": 1})
    >>> results.frame[["solver", "dof", "status"]]
       solver  dof status
    0     oga   32     ok
    1  fem-p2   33     ok
    """

    def plan() -> Plan:
        from ogabench.solvers.solver_files import locating_errors

        from .planning.planner import plan_run

        with locating_errors():
            return plan_run(
                problems, solvers, sizes, neurons, parameters or {}, seeds, repeat, suite
            )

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
    """Recompute the tables of arXiv:2410.19122, as `ogabench reproduce` does.

    Args:
        quick: Stop at 64 neurons and 20,000 unknowns.
        full: Include the rows of over 300,000 unknowns.
        only: One or several of "example1" to "example5".

    The other arguments are those of `run`. The column `table` names the paper's table.

    >>> frame = ogabench.reproduce(quick=True, only="example1").frame
    >>> frame.query("table == '4.1' and status == 'ok'")["size"].tolist()
    [16, 32, 64]
    """

    def plan() -> Plan:
        from .paper.planner import plan_reproduction

        return plan_reproduction(quick, full, listed(only or []))

    return _carry_out(plan, out, report, force, timeout, jobs, client, Progress(progress))


def compare(
    studies: Iterable[Folder | Results],
    out: Folder | None = None,
    *,
    report: bool = True,
    progress: bool = False,
) -> Results:
    """Join finished studies into one, with no solving, as `ogabench compare` does.

    Args:
        studies: Two or more results folders, or `Results`. They are left untouched.

    The other arguments are those of `run`. Problems are matched by their mathematics. A solver
    that is in several studies is labelled by each, and `study["caveats"]` says what else differs.

    >>> for name, size in [("coarse", 8), ("fine", 16)]:
    ...     _ = ogabench.run("example1", "fem-p1", sizes=size, out=name, report=False)
    >>> ogabench.compare(["coarse", "fine"]).frame["label"].tolist()
    ['fem-p1 (coarse)', 'fem-p1 (fine)']
    """
    from ogabench.reports.folder_reader import Saved

    from .comparing.joining import Joined
    from .results import Results
    from .storage.folder_writer import Store, existing_study, refusing_damage

    _require_folder_name(out)
    given = listed(studies)  # kept, since a temporary folder lasts only as long as its `Results`
    if not all(isinstance(one, str | PathLike | Results) for one in given):
        raise InputError(f"expected a list of results folders to compare, not {quoted(studies)}")
    folders = [one.folder if isinstance(one, Results) else Path(one).expanduser() for one in given]
    with refusing_damage():
        joined = Joined([Saved.read(folder) for folder in folders])
    if out is not None:
        target = Path(out).expanduser()
        if any(target.resolve().is_relative_to(folder.resolve()) for folder in folders):
            raise InputError(f"{out} is in a study that is being compared; choose another --out")
        if (earlier := existing_study(target)) and not earlier.get("joined"):
            raise InputError(f"{out} holds a study ({earlier['command']}); choose another --out")
    messages = Progress(progress)

    def fill(folder: Path, earlier: dict[str, Any] | None) -> None:
        store = Store(folder)
        if earlier and not set(earlier["keys"]) <= set(joined.document["keys"]):
            messages.say(f"note: the comparison that was here is kept in {store.archive()}")
        joined.write(store)

    return _results_in(out, fill, report, messages)


def load(folder: Folder) -> Results:
    """Open a results folder that this or any earlier release wrote.

    >>> _ = ogabench.run("example1", "fem-p1", sizes=8, out="rod", report=False)
    >>> ogabench.load("rod")
    <Results: 1 rows in rod>
    """
    from .results import Results

    return Results(Path(folder))


def report(folder: Folder, formats: str | Iterable[str] = FORMATS) -> list[Path]:
    """Write the reports, tables and figures of a results folder, with no solving.

    `formats` is any of "html", "pdf", "tex" and "md"; the CSV tables and the figures always come.
    Returns the files and folders written.

    >>> _ = ogabench.run("example1", "fem-p1", sizes=8, out="rod", report=False)
    >>> [path.name for path in ogabench.report("rod", "html")]
    ['report.html', 'tables', 'figures']
    """
    from .storage.folder_writer import locked

    words = formats.split(",") if isinstance(formats, str) else formats
    chosen = [lookup(word, FORMATS, "format") for word in words]
    results = load(folder)
    with locked(results.folder):
        return _write_report(results, chosen)


def _write_report(results: Results, formats: Iterable[str]) -> list[Path]:
    from ogabench.reports.build import write_report

    from .storage.folder_writer import StorageError, refusing_damage

    try:
        with refusing_damage():
            return write_report(results.folder, set(formats))
    except OSError as error:
        raise StorageError(
            f"cannot write the report in {results.folder} ({error}); the results are kept, so fix"
            " that and run `ogabench report`"
        ) from error


def _carry_out(
    make_plan: Callable[[], Plan],
    out: Folder | None,
    with_report: bool,
    force: bool,
    timeout: float | None,
    jobs: int,
    client: Any,
    progress: Progress,
) -> Results:
    (jobs,) = integers([jobs], "jobs")
    timeout = checked_timeout(timeout)
    if client is not None and jobs > 1:
        raise InputError(
            "--jobs is for this machine; on a cluster, each worker runs its own jobs. Give"
            " either --jobs or --scheduler"
        )
    _require_folder_name(out)

    with contextlib.ExitStack() as stack:
        engine: Local | Cluster
        if client is None:
            imports = _FOR_RESULTS + (_FOR_REPORT if with_report and out is not None else ())
            engine = stack.enter_context(contextlib.closing(Local(jobs, timeout, imports)))
        plan = make_plan()
        if jobs > 1:
            plan.command += f" --jobs {jobs}"
        if timeout:
            plan.command += f" --timeout {timeout:g}"
        if isinstance(client, str):
            client = stack.enter_context(contextlib.closing(connect(client)))
        if client is not None:
            engine = Cluster(client, timeout)
        if engine.jobs < jobs:
            progress.say(
                "note: waiting for the cluster's workers"
                if client
                else f"note: running {engine.jobs} job(s), one for each core"
            )
        return _study(plan, engine, out, with_report, force, progress)


def _study(
    plan: Plan,
    engine: Local | Cluster,
    out: Folder | None,
    with_report: bool,
    force: bool,
    progress: Progress,
) -> Results:
    from .running.execution import execute, refuse_oversized

    if isinstance(engine, Local):
        refuse_oversized(plan)
    for case in plan.cases:
        for warning in case.checked.warnings:
            progress.say(f"warning: {case.problem.title}: {warning}")
    _remark_on_code(plan, progress)

    def fill(folder: Path, earlier: dict[str, Any] | None) -> None:
        execute(plan, folder, earlier, engine, force, progress)

    return _results_in(out, fill, with_report, progress)


def _remark_on_code(plan: Plan, progress: Progress) -> None:
    from ogabench.problems.user_code.modules import unsaved_settings

    examples = {type(series.solver): series for series in plan.series}
    examples |= {type(one.solver): one for one in plan.series if one.identity.obstacle}
    for label, identity in ((series.label, series.identity) for series in examples.values()):
        if identity.obstacle:
            progress.say(
                f"note: there is no telling whether {label} has changed ({identity.obstacle}), so"
                " its rows are computed again in every run"
            )
        for difference in unsaved_settings(identity.sources):
            warnings.warn(
                f"{difference}. Solves run in a process of their own, so {label} uses the value in"
                " the file. To vary it from Python, make it an option of the solver",
                stacklevel=5,  # the caller of `run`
            )


def _results_in(
    out: Folder | None,
    fill: Callable[[Path, dict[str, Any] | None], None],
    with_report: bool,
    progress: Progress,
) -> Results:
    """Lock `out`, or a temporary folder, for `fill`, which is told what study was there."""
    from .storage.folder_writer import existing_study, locked

    folder = Path(tempfile.mkdtemp(prefix="ogabench-") if out is None else os.path.expanduser(out))
    with contextlib.ExitStack() as cleanup:
        if out is None:
            cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        existing_study(folder)  # before the lock file is put among a user's own files
        with locked(folder):
            fill(folder, existing_study(folder))
            results = load(folder)
            if out is not None:
                _refresh_report(results, with_report, progress)
        weakref.finalize(results, cleanup.pop_all().close)
    return results


def _require_folder_name(out: Any) -> None:
    if out is not None and not (isinstance(out, str | PathLike) and "\0" not in str(out)):
        raise InputError(f"{quoted(out)} cannot be a folder's name; choose another --out")


def _refresh_report(results: Results, is_wanted: bool, progress: Progress) -> None:
    if is_wanted:
        progress.say("writing the report")
        _write_report(results, FORMATS)
    elif any(results.folder.glob("report.*")):
        progress.say(
            "note: the report in this folder may be out of date; `ogabench report` renews it"
        )
