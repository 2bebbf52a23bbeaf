"""Run a plan in a results folder: reuse what is there, compute the rest, save each row at once."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ogabench.problems.errors import InputError
from ogabench.reports.folder_format import RESULTS_FILE, STUDY_FILE, row_file

from .. import memory_limits
from ..planning.plan import Plan, oversize
from ..storage import study_files
from ..storage.folder_writer import Store, unwritable
from ..storage.results_table import ResultsTable
from ..storage.solution_files import packed
from .cluster import Cluster
from .local import Local
from .progress import Progress


def refuse_oversized(plan: Plan) -> None:
    limit = memory_limits.tightest()
    for series in plan.series:
        largest = max(series.keys, default=0)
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

    tasks = list(plan.tasks(finished))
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
    if is_another and not force:
        raise InputError(
            f"{store.folder} holds another study ({earlier['command']}); choose another --out, or"
            " add --force to set it aside"
        )
    if dropped := store.finished(set(earlier["keys"]) - set(new["keys"])):
        progress.say(
            f"note: {len(dropped)} earlier row(s) have another problem, solver, size or code"
            f" version; that study is kept in {store.archive()}"
        )


def _save_meshes(store: Store, plan: Plan) -> None:
    for case in plan.cases:
        if name := study_files.mesh_file_of(case):
            store.write(name, packed(case.problem.equation.domain.saved_arrays()))
