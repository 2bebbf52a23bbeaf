"""What the first page must say before its verdicts are quoted."""

from collections.abc import Iterator

from ..analysis.curves import Case
from ..analysis.timing import was_busy
from ..document import Paragraph, counted, listed
from ..folder_reader import Saved
from ..sections.remarks import convection_warning, problems_named

_OUTCOMES = {
    "ok": ("is ok", "are ok"),
    "warning": ("carries a warning", "carry a warning"),
    "failed": ("failed", "failed"),
    "skipped": ("was skipped", "were skipped"),
}
_MOST_NAMED = 4


def cautions(saved: Saved, cases: list[Case]) -> Iterator[Paragraph]:
    if not saved.study["paper"]:  # whose first page explains Example 5 for itself
        yield from _problem_warnings(cases)
    yield from (Paragraph(str(text), "warning") for text in saved.study.get("caveats") or ())
    yield from convection_warning(cases)
    yield from _busy_warning(cases)
    yield _outcomes(saved, cases)


def _problem_warnings(cases: list[Case]) -> Iterator[Paragraph]:
    warned: dict[str, list[Case]] = {}
    for case in cases:
        for warning in case.statement["warnings"]:
            warned.setdefault(warning.partition(":")[0].rstrip("."), []).append(case)
    for warning, own in warned.items():
        text = f"Warning for {problems_named(own)}: {warning}."
        if all(case.has_kernel for case in own) and "unique" in warning:
            text += " The verdicts hold, since they measure each error to the nearest solution."
        yield Paragraph(f"{text} The problem's own section says more.", "warning")


def _busy_warning(cases: list[Case]) -> Iterator[Paragraph]:
    rows = [row for case in cases for curve in case.solved for row in curve.rows]
    if total := sum(map(was_busy, rows)):
        yield Paragraph(
            f"The machine was busy during {counted(total, 'solve')}, so some times are too long."
            " The errors are not affected, and the verdicts on time allow for it. Before you quote"
            " a time, repeat the study with --force on an idle machine.",
            "warning",
        )


def _outcomes(saved: Saved, cases: list[Case]) -> Paragraph:
    counts, total = saved.frame["status"].value_counts(), len(saved.frame)
    if counts.get("ok") == total:
        return Paragraph(f"{counted(total, 'solve')} finished, with no warning.")
    parts = [
        f"{counts[status]:,} {words[int(counts[status] > 1)]}"
        for status, words in _OUTCOMES.items()
        if status in counts
    ]
    text = f"Of {counted(total, 'solve')}, {listed(parts)}."
    singular = [row for c in cases if c.has_kernel for curve in c.curves for row in curve.rows]
    if saved.study["paper"] and (warned := sum(row["status"] == "warning" for row in singular)):
        text += f" Of the warnings, {warned} say that the solution is not unique."
    failing = {
        curve.name: None
        for case in cases
        for curve in case.curves
        if any(row["status"] == "failed" for row in curve.rows)
    }
    if failing:
        who = listed(list(failing)) if len(failing) <= _MOST_NAMED else f"{len(failing)} methods"
        text += f" The failures come from {who}. Verdicts use only the solves that finished."
    text += " The list of warnings and failures gives the reasons."
    return Paragraph(text, "warning" if failing else "plain")
