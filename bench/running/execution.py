"""Run a plan in a results folder: reuse what is there, compute the rest, save each row at once."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ogabench.problems.errors import InputError
from ogabench.reports.folder_format import RESULTS_FILE, STUDY_FILE, row_file
from ogabench.solvers.registry import is_own
from ogabench.solvers.solver_files import locating_errors

from .. import memory_limits
from ..planning.plan import Plan, Task, oversize
from ..storage import study_files
from ..storage.folder_writer import Store, unwritable
from ..storage.histories import Histories
from ..storage.results_table import ResultsTable
from ..storage.solution_files import packed
from .cluster import Cluster
from .local import Local
from .progress import Progress


def refuse_oversized(plan: Plan) -> None:
    limit = memory_limits.tightest()
    for series in plan.series:
        largest = max(series.keys, default=0)
        with locating_errors():
            if largest and (reason := oversize(series.case, series.solver, largest, limit)):
                raise InputError(reason)


def execute(
    plan: Plan,
    folder: Path,
    earlier: dict[str, Any] | None,
    engine: Local | Cluster,
    force: bool,
    progress: Progress,
) -> None:
    """The caller holds the folder's lock; `earlier` is the study that was in it."""
    with locating_errors():
        store, document = Store(folder), study_files.study_document(plan, engine)
    finished = {} if force else store.finished(document["keys"])
    table = ResultsTable(store, plan, finished)
    with _refusing_unwritable(folder):
        if earlier is not None:
            _make_way(store, earlier, document, force, progress)
            table.begin()  # first, so that nothing has changed if a spreadsheet holds the file
        store.write(STUDY_FILE, study_files.study_json(document))
        if earlier is None:
            table.begin()  # second, since a folder with no study.json is not ours
        for key in document["keys"] if force else ():
            store.remove(row_file(key))
        _save_meshes(store, plan)

    tasks, histories = _own_solvers_first(list(plan.tasks(finished))), Histories(store, plan)
    try:
        with (
            progress.following(tasks, len(finished)),
            contextlib.closing(engine.run(tasks)) as outcomes,
        ):
            for outcome in outcomes:
                outcome.row["jobs"] = max(engine.jobs, 1)
                if engine.jobs > document["jobs"]:  # a cluster's workers may join at any time
                    document["jobs"] = engine.jobs
                    store.write(STUDY_FILE, study_files.study_json(document))
                for name, content in outcome.files.items():
                    store.write(name, content)
                if outcome.history:
                    histories.save(outcome.key, outcome.history)
                outcome.row |= histories.columns.get(outcome.key, {})
                table.add(outcome.key, outcome.row)  # before the record, which a resume trusts
                if outcome.row["status"] != "failed":
                    store.write(row_file(outcome.key), json.dumps(outcome.row).encode())
                if not outcome.is_retimed:
                    progress.advance(outcome)
    except BaseException:
        with contextlib.suppress(OSError):  # the journal has the rows, and the first error matters
            table.end()
        raise
    if not table.end():
        progress.say(
            f"note: {folder / RESULTS_FILE} is open in another program, and lacks the last rows;"
            " the report has them. Close it, and give the same command again"
        )


def _own_solvers_first(tasks: list[Task]) -> list[Task]:
    """The first solve of each user's solver goes ahead, so that a mistake in it shows at once."""
    firsts = {type(task.solver): task for task in reversed(tasks) if is_own(task.solver)}
    return sorted(tasks, key=lambda task: firsts.get(type(task.solver)) is not task)


@contextlib.contextmanager
def _refusing_unwritable(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.__cause__ if isinstance(error.__cause__, OSError) else error
        if isinstance(cause, PermissionError) and cause.filename2:  # from a rename
            raise InputError(
                f"cannot replace {cause.filename2} ({cause.strerror}); close any program that has"
                " it open, or choose another --out"
            ) from None
        raise unwritable(folder, cause) from None


def _make_way(
    store: Store, earlier: dict[str, Any], new: dict[str, Any], force: bool, progress: Progress
) -> None:
    """A study may grow or change in its folder, but nothing finished is dropped in silence."""
    old_names, new_names = (
        {problem["name"] for problem in study["problems"]} for study in (earlier, new)
    )
    is_another = not old_names <= new_names or (earlier["paper"] is None) != (new["paper"] is None)
    if (is_another or earlier.get("joined")) and not force:
        raise InputError(
            f"{store.folder} holds another study ({earlier['command']}); choose another --out, or"
            " add --force to set it aside"
        )
    if earlier.get("joined"):
        progress.say(f"note: the comparison that was here is kept in {store.archive()}")
    elif dropped := store.finished(set(earlier["keys"]) - set(new["keys"])):
        progress.say(
            f"note: {len(dropped)} earlier row(s) belong to another problem, solver, size or"
            f" version of the code; that study is kept in {store.archive()}"
        )


def _save_meshes(store: Store, plan: Plan) -> None:
    for case in plan.cases:
        if name := study_files.mesh_file_of(case):
            store.write(name, packed(case.problem.equation.domain.saved_arrays()))
