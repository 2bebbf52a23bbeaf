"""A case's figures, with captions that say what they show."""

from collections.abc import Iterator
from functools import partial

from ..analysis.curves import Case
from ..document import Figure, Paragraph
from ..figures.convergence_plots import draw_convergence
from ..figures.field_plots import Sample, draw_fields, samples_of
from ..figures.layout import title_height
from ..figures.styles import Styles
from ..folder_reader import Saved
from ..saved_pictures import Cells, Kinks, Waves


def case_figures(saved: Saved, case: Case, styles: Styles) -> Iterator[Figure | Paragraph]:
    yield convergence_figure(case, "dof", styles)
    yield convergence_figure(case, "seconds", styles)
    missing = Paragraph(
        "The solution is not drawn, because its files in fields/ are missing or damaged.", "note"
    )
    yield fields_figure(saved, case, styles) or missing


def _drawn_text(case: Case) -> str:
    return case.heading + "".join(curve.name for curve in case.solved)


def _title_band(case: Case) -> float:
    return title_height(case.heading) - 0.06  # the top tick's label may reach into it


def convergence_figure(case: Case, x: str, styles: Styles) -> Figure:
    """`x` is dof or seconds."""
    points = [point for curve in case.solved for point in curve.at.values()]
    caption = "The errors against the time that each solve took. Lower left is better."
    if x == "dof":
        caption = "The errors against dof: in the values alone (L²), and with the gradient (H¹)."
        if any(curve.dof_order and len(curve.at) > 1 for curve in case.solved):
            caption += " Dotted lines show the slopes that theory gives for a smooth solution."
    if any(point["runs"] > 1 for point in points):
        caption += " Vertical bars span the seeds and repeats."
    if x == "seconds" and any(point["seconds_spread"] > 0 for point in points):
        caption += " Horizontal bars show the spread of the timings."
    if any(point["l2"] == 0 for point in points):
        caption += " Errors of exactly zero are not drawn."
    if any(point["l2_unresolved"] or point["h1_unresolved"] for point in points):
        caption += " A ring marks an error that is not known to 1%."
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
        yield "The solution's real part, and the modulus of each method's error,"
    else:
        yield "The solution, and each method's error,"
    yield "at about equal dof."
    if len(samples) > 1:
        yield "Plots with the same letter share one scale."
    if Kinks in kinds:
        yield (
            f"A kink is where a neuron switches on. The {'taller' if dim == 1 else 'thicker'} its"
            " line, the more that neuron bends the network."
        )
    if Waves in kinds:
        yield (
            "Each dot is the wave vector w of one neuron, and a larger dot has a larger amplitude."
        )
        if dim > 2:
            yield "They are projected onto the first two axes."
    if Cells in kinds and dim == 1:
        yield "An adaptive mesh is shown by the widths of its elements, on a log axis."
    if case.has_kernel:
        yield "These errors are measured to the stated solution, and not to the nearest one."
    if len(fixed := samples[0].field.slice):
        place = ", ".join(f"{value:.3g}".replace("-", "−") for value in fixed)
        yield (
            f"The plots are slices at {'z' if len(fixed) == 1 else 'further coordinates'} ="
            f" {place}."
        )
