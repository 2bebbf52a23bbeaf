"""A case's figures, with captions that say what they show."""

from collections.abc import Iterator
from functools import partial

from ..analysis.curves import Case
from ..document import Figure, Paragraph
from ..figures.convergence_plots import draw_convergence
from ..figures.field_plots import SHARED_WITHIN, Sample, draw_fields, samples_of
from ..figures.layout import title_height
from ..figures.styles import Styles
from ..folder_reader import Saved
from ..saved_pictures import Cells, Kinks, Waves
from .case_tables import has_unresolved


def case_figures(saved: Saved, case: Case, styles: Styles) -> Iterator[Figure | Paragraph]:
    yield convergence_figure(case, "dof", styles)
    yield convergence_figure(case, "seconds", styles)
    missing = Paragraph("The saved fields are missing or damaged, so they are not drawn.", "note")
    yield fields_figure(saved, case, styles) or missing


def _drawn_text(case: Case) -> str:
    return case.heading + "".join(curve.label for curve in case.solved)


def _title_band(case: Case) -> float:
    return title_height(case.heading) - 0.06  # the top tick's label may reach into it


def convergence_figure(case: Case, x: str, styles: Styles) -> Figure:
    """`x` is dof or seconds."""
    points = [point for curve in case.solved for point in curve.at.values()]
    caption = "Errors against wall time."
    if x == "dof":
        caption = "Errors against degrees of freedom."
        if any(curve.dof_order and len(curve.at) > 1 for curve in case.solved):
            caption += " Dotted lines have the slopes of theory, for a smooth solution."
    if any(point["runs"] > 1 for point in points):
        caption += " Vertical bars span the seeds and repeats."
    if x == "seconds" and any(point["seconds_spread"] > 0 for point in points):
        caption += " Horizontal bars show the spread of the timings."
    if any(point["l2"] == 0 for point in points):
        caption += " Errors of exactly zero are not drawn."
    if has_unresolved(case):
        caption += " Ringed points are not known to 1%."
    draw = partial(draw_convergence, case, x, styles)
    return Figure(f"{case.title}-{x}", caption, draw, _drawn_text(case), _title_band(case))


def fields_figure(saved: Saved, case: Case, styles: Styles) -> Figure | None:
    if not (samples := samples_of(saved, case)):
        return None
    caption = " ".join(_fields_caption(case, samples))
    draw = partial(draw_fields, case, samples, styles)
    return Figure(f"{case.title}-fields", caption, draw, _drawn_text(case), _title_band(case))


def _fields_caption(case: Case, samples: list[Sample]) -> Iterator[str]:
    dim, kinds = case.statement["dim"], {type(sample.structure) for sample in samples}
    if case.statement.get("is_complex"):
        yield "The solution's real part, and the modulus of each solver's error,"
    else:
        yield "The solution, and each solver's error,"
    yield "at the sizes nearest in dof."
    if len(samples) > 1:
        yield f"Errors within a factor of {SHARED_WITHIN} share a scale, which its letter names."
    if Kinks in kinds:
        yield (
            f"A kink is where a neuron switches on; its {'height' if dim == 1 else 'width'} is its"
            " share of the jumps in the network's highest derivative."
        )
    if Waves in kinds:
        yield "Each wave's w is a dot, whose area grows with its amplitude."
        if dim > 2:
            yield "They are projected onto the first two axes."
    if Cells in kinds and dim == 1:
        yield "An adaptive mesh is shown by the widths of its cells, on a log axis."
    if case.has_kernel:
        yield "These errors include their part in the kernel."
    if len(fixed := samples[0].field.slice):
        place = ", ".join(f"{value:.3g}".replace("-", "−") for value in fixed)
        yield f"The slice is at {'z' if len(fixed) == 1 else 'further coordinates'} = {place}."
