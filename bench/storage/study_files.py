"""The content of results.csv and study.json."""

import csv
import io
import math
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ogabench.problems.geometry.mesh import Mesh
from ogabench.problems.problem_files import problem_text
from ogabench.reports.folder_format import COLUMNS, FORMAT_VERSION, mesh_file
from ogabench.reports.spreadsheet import defused
from ogabench.solvers.registry import options_text

from .. import provenance
from ..planning.plan import Case, Plan, Series

_PENDING = "not finished yet; the same command resumes the study"


def results_csv(plan: Plan, finished: Mapping[str, Mapping[str, Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
    writer.writeheader()
    for series in plan.series:
        for row in _rows(series, finished):
            writer.writerow(
                {name: defused(v) if isinstance(v, str) else v for name, v in row.items()}
            )
    return text.getvalue().encode()


def _rows(series: Series, finished: Mapping[str, Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    problem, solver = series.case.problem, series.solver
    shared = {"problem": problem.name, "case": problem.case, "solver": solver.name}
    shared |= {"options": options_text(solver), "table": series.table}
    shared |= {"label": series.label, "topic": series.topic}
    counts = {
        "seed": getattr(solver, "seed", None) if solver.is_seeded else None,
        "repeat": series.repeat,
    }
    previous: dict[str, Any] = {}
    for size in series.sizes:
        absent = {"status": "skipped", "message": series.skipped.get(size, _PENDING)}
        row = {**shared, **counts, "size": size, **finished.get(series.keys.get(size, ""), absent)}
        for norm in ("l2", "h1"):
            if row.get(norm) and previous.get(norm):
                gain, growth = previous[norm] / row[norm], size / previous["size"]
                row[f"{norm}_order"] = math.log(gain) / math.log(growth)
        if "h1" in row:
            previous = row
        yield row


def mesh_file_of(case: Case) -> str | None:
    is_mesh = isinstance(case.problem.equation.domain, Mesh)
    return mesh_file(case.problem.fingerprint) if is_mesh else None


def study_document(plan: Plan, engine: Any) -> dict[str, Any]:
    described = {
        (series.case, series.label): {
            "problem": series.case.problem.name,
            "case": series.case.problem.case,
            "label": series.label,
            "is_network": series.solver.is_network,
            "kind": series.solver.kind,
            "dof_order": series.solver.dof_order(series.case.problem.dim),
            "size_label": series.solver.size_label,
            "h1_order": series.solver.h1_order(series.case.problem.dim),
        }
        for series in plan.series
    }
    return {
        "format_version": FORMAT_VERSION,
        "command": plan.command,
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        **provenance.environment(),
        "engine": engine.name,
        "jobs": engine.jobs,
        "threads": engine.threads,
        "timeout": engine.timeout,
        "problems": [_problem(case) for case in plan.cases],
        "series": list(described.values()),
        "paper": plan.paper,
        "suite": plan.suite,
        "keys": sorted(key for series in plan.series for key in series.keys.values()),
    }


def _problem(case: Case) -> dict[str, Any]:
    problem, source = case.problem, case.problem.source
    return {
        **problem.statement(),
        "source": source,
        "file": problem_text(Path(source)) if source and Path(source).is_file() else None,
        "mesh": mesh_file_of(case),
        "fingerprint": problem.fingerprint,
        "swept": dict(case.swept),
        "notes": case.checked.notes,
        "warnings": case.checked.warnings,
        "kernel_dimension": len(case.checked.kernel),
        "reference": case.reference._asdict() if case.reference else None,
    }
