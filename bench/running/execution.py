"""Run a plan in a results folder: reuse what is there, compute the rest, save each row at once."""

import contextlib
import json
from pathlib import Path
from typing import Any

from ogabench.problems.errors import InputError
from ogabench.problems.geometry.mesh import Mesh
from ogabench.reports.folder_format import RESULTS_FILE, STUDY_FILE

from ..planning.plan import Plan, oversize
from ..storage import study_files
from ..storage.folder_writer import Store, unwritable
from ..storage.solution_files import packed
from .engines import Cluster, Local
from .progress import Progress


def refuse_oversized(plan: Plan) -> None:
    for series in plan.series:
        if series.keys and (reason := oversize(series.case, series.solver, max(series.keys))):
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
    keys = document["keys"]
    try:
        if earlier is not None:
            _make_way(store, earlier, document, force, progress)
        if force:
            store.forget(keys)
        finished = store.finished(keys)
        store.write(STUDY_FILE, json.dumps(document, indent=1, ensure_ascii=False).encode())
        store.write(RESULTS_FILE, study_files.results_csv(plan, finished))
        _save_meshes(store, plan)
    except OSError as error:
        raise unwritable(
            folder, error.__cause__ if isinstance(error.__cause__, OSError) else error
        ) from None

    tasks = [task for series in plan.series for task in series.tasks(finished)]
    with (
        progress.following(tasks, len(finished)),
        contextlib.closing(engine.run(tasks)) as outcomes,
    ):
        for outcome in outcomes:
            outcome.row["jobs"] = max(engine.jobs, 1)
            store.save(outcome)
            finished[outcome.key] = outcome.row
            store.write(RESULTS_FILE, study_files.results_csv(plan, finished))
            progress.advance(outcome)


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
        mesh, name = case.problem.equation.domain, study_files.mesh_file_of(case)
        if name and isinstance(mesh, Mesh):
            arrays = {"vertices": mesh.simplices.vertices, "cells": mesh.simplices.cells}
            named = {
                f"boundary:{part}": mesh.face_vertices[faces]
                for part, faces in mesh.boundaries.items()
            }
            store.write(name, packed(arrays | named))
