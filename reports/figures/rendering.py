"""Render a document's figures to SVG, PDF and PNG."""

import contextlib
import io
import warnings
from functools import cache
from typing import Any

import loky
import matplotlib
import matplotlib.style
from matplotlib import font_manager
from matplotlib.figure import Figure as Canvas
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ..document import Figure

_FONT = "DejaVu Sans"
_SETTINGS: dict[str, Any] = {
    "font.size": 8,
    "axes.titlesize": 7.5,
    "figure.titlesize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "axes.linewidth": 0.6,
    "text.parse_math": False,
    "text.usetex": False,
    "svg.hashsalt": "ogabench",
}
_METADATA: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_PARALLEL_FROM = 12


def draw_all(figures: list[Figure]) -> None:
    if len(figures) < _PARALLEL_FROM or loky.cpu_count() == 1:
        drawn = list(map(_render, figures))
    else:
        with loky.ProcessPoolExecutor(min(loky.cpu_count(), 8)) as pool:
            drawn = list(pool.map(_render, figures))
    for figure, files in zip(figures, drawn, strict=True):
        figure.files = files


def _render(figure: Figure) -> dict[str, bytes]:
    families = fonts_for(figure.text)[0]
    # Journals prefer TrueType in PDFs, but not every fallback font can be embedded so.
    fonts = {"font.family": families, "pdf.fonttype": 42 if len(families) == 1 else 3}
    files = {}
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the report itself says so
        matplotlib.rcdefaults()
        matplotlib.style.use(_SETTINGS | fonts)
        layout = ConstrainedLayoutEngine()
        canvas = Canvas(layout=layout)
        figure.draw(canvas)
        layout.execute(canvas)
        canvas.set_layout_engine(None)  # or each format would be drawn twice
        for kind, metadata in _METADATA.items():
            buffer = io.BytesIO()
            canvas.savefig(buffer, format=kind, dpi=200, metadata=metadata)
            files[kind] = buffer.getvalue()
    return files


@cache
def fonts_for(text: str) -> tuple[list[str], str]:
    """Font families that cover the text, and the characters that no installed font has."""
    missing = {character for character in text if character.isprintable()} - _characters(
        font_manager.findfont(_FONT)
    )
    families = [_FONT]
    # Matplotlib's cached list may be older than a font that was installed to mend this.
    for path in (
        sorted(font_manager.findSystemFonts(), key=lambda p: ("Regular" not in p, p))
        if missing
        else ()
    ):
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            if missing and (covered := missing & _characters(path)):
                font_manager.fontManager.addfont(path)
                families.append(font_manager.get_font(path).family_name)
                missing -= covered
    return families, "".join(sorted(missing))


def _characters(path: str) -> set[str]:
    return set(map(chr, font_manager.get_font(path).get_charmap()))
