"""The solution, each method's error field, and where the neurons' kinks lie."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..analysis.curves import Case
from ..folder_reader import Saved
from .line_plots import WIDTH, wrapped
from .styles import Styles

Array = np.ndarray


class Sample(NamedTuple):
    label: str
    dof: int
    field: dict[str, Array]
    network: dict[str, Array] | None


def samples_of(saved: Saved, case: Case) -> list[Sample]:
    """Each solver at the size nearest in dof to the first one's largest."""
    samples, shown = [], set()
    lead = next((curve for curve in case.solved if curve.is_network), case.solved[0])
    for curve in case.solved:
        rows = curve.rows[curve.rows["field"] != ""].dropna(subset="dof")
        # Variants of one element look alike; the first stands for them.
        is_repeat = not curve.is_network and curve.solver in shown
        if rows.empty or is_repeat:
            continue
        shown.add(curve.solver)
        row = rows.loc[(rows["dof"] - lead.points["dof"].max()).abs().idxmin()]
        field = saved.arrays(row["field"])
        network = saved.arrays(row["solution"]) if curve.is_network and row["solution"] else {}
        if field.keys() >= {"truth", "error", "slice"}:
            samples.append(
                Sample(curve.label, row["dof"], field, network if "biases" in network else None)
            )
    return samples


def draw_fields(case: Case, samples: list[Sample], styles: Styles, figure: Figure) -> None:
    bounds = np.array(case.statement["bounds"])
    networks = [sample for sample in samples if sample.network]
    count = 1 + len(samples) + len(networks)
    columns = 2 if count in (2, 4) else 3
    rows = -(-count // columns)
    shape = np.ptp(bounds[1]) / np.ptp(bounds[0]) if len(bounds) > 1 else 0.7
    aspect = float(np.clip(shape, 0.4, 1.3))
    figure.set_size_inches(WIDTH * (0.75 if columns == 2 else 1), 0.3 + rows * (0.7 + 1.4 * aspect))
    figure.suptitle(wrapped(case.title, 26 * columns))
    panels = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for axes in panels[count:]:
        axes.remove()

    truth = samples[0].field["truth"]
    name = "exact solution" if case.statement["has_exact"] else "reference solution"
    _field(panels[0], name, truth, bounds, "0.2", is_error=False)
    for axes, sample in zip(panels[1:], samples, strict=False):
        title = f"{_fitted('error of ' + sample.label)}\n{sample.dof:,} dof"
        _field(
            axes, title, sample.field["error"], bounds, styles[sample.label]["color"], is_error=True
        )
    for axes, sample in zip(panels[1 + len(samples) :], networks, strict=False):
        axes.set_title(_fitted(f"kinks of {sample.label}"))
        _kinks(axes, sample, bounds, np.isnan(truth), styles[sample.label]["color"])
    names = ("x₁", "x₂") if len(bounds) > 3 else ("x", "y")
    for axes in panels[:count]:
        axes.set_box_aspect(aspect)
        axes.set_xlim(bounds[0])
        axes.set_xticks(bounds[0], [f"{end:.4g}".replace("-", "−") for end in bounds[0]])
        axes.set_xlabel(names[0], labelpad=-7)
        if len(bounds) > 1:
            axes.set_ylim(bounds[1])
            axes.set_yticks(bounds[1], [f"{end:.4g}".replace("-", "−") for end in bounds[1]])
            axes.set_ylabel(names[1], labelpad=-7, rotation=0)


def _fitted(title: str) -> str:
    return wrapped(title, 28)


def _short(value: float) -> str:
    return (f"{value:.2g}" if value == 0 or 0.01 <= abs(value) < 100 else f"{value:.1e}").replace(
        "-", "−"
    )


def _field(
    axes: Any, title: str, values: Array, bounds: Array, colour: str, is_error: bool
) -> None:
    axes.set_title(title)
    finite = values[np.isfinite(values)]
    reach = float(np.abs(finite).max(initial=0)) or 1.0
    low, high = (
        (-reach, reach)
        if is_error or not finite.size or not np.ptp(finite)
        else (finite.min(), finite.max())
    )
    ticks = [low, 0, high] if is_error else [low, high]
    if values.ndim == 1:
        axes.plot(
            np.interp((np.arange(len(values)) + 0.5) / len(values), [0, 1], bounds[0]),
            values,
            color=colour,
            linewidth=0.6,
        )
        axes.set_yticks(ticks, map(_short, ticks))
        return
    colours = colormaps["RdBu_r" if is_error else "viridis"].with_extremes(bad="0.85")
    image = axes.imshow(
        values,
        colours,
        vmin=low,
        vmax=high,
        origin="lower",
        extent=bounds[:2].ravel(),
        aspect="auto",
        interpolation="none",
    )
    bar = axes.figure.colorbar(image, cax=axes.inset_axes([1.03, 0, 0.05, 1]))
    bar.set_ticks(ticks, labels=[_short(tick) for tick in ticks], fontsize=7)


def _kinks(axes: Any, sample: Sample, bounds: Array, is_outside: Array, colour: str) -> None:
    assert sample.network is not None
    weights = sample.network["weights"]
    offsets = sample.network["biases"] + weights[:, 2:] @ sample.field["slice"]
    if len(bounds) == 1:
        numbers = np.flatnonzero(weights[:, 0])  # the constant term has no kink
        kinks = -offsets[numbers] / weights[numbers, 0]
        axes.plot(kinks, numbers + 1, ".", color=colour, markersize=2)
        axes.set_ylabel("neuron")
        return
    lengths = np.linalg.norm(weights[:, :2], axis=1)
    crosses = lengths > 1e-12
    normals, offsets = (
        weights[crosses, :2] / lengths[crosses, None],
        offsets[crosses] / lengths[crosses],
    )
    centre = bounds[:2].mean(axis=1)
    feet = centre - (normals @ centre + offsets)[:, None] * normals
    along = np.ptp(bounds[:2], axis=1).sum() * normals[:, ::-1] * [1, -1]
    axes.add_collection(
        LineCollection(
            list(np.stack([feet - along, feet + along], axis=1)), colors=colour, linewidths=0.3
        ),
        autolim=False,
    )
    if is_outside.any():
        cover = np.where(is_outside[..., None], [0.85, 0.85, 0.85, 1], [0.85, 0.85, 0.85, 0])
        axes.imshow(
            cover,
            origin="lower",
            extent=bounds[:2].ravel(),
            aspect="auto",
            zorder=2.4,
            interpolation="none",
        )
