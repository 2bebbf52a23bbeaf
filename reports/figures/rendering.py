"""Render figures to SVG, PDF and PNG.

Matplotlib draws each once, as SVG, and Typst converts that, several times quicker than Matplotlib's
own PDF and PNG. Typst runs without Python's lock, so threads do, and no process is started.
"""

import contextlib
import io
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, Literal

import matplotlib
import matplotlib.style
import typst
from matplotlib.figure import Figure as Canvas

from ..document import Figure
from .fonts import BUNDLED_FONTS, FONT, fonts_for
from .svg import tidied

_SETTINGS: dict[str, Any] = {
    "font.size": 7.5,
    "axes.titlesize": 7.5,
    "axes.titley": 1.0,  # or Matplotlib measures every tick to place a title
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "figure.titlesize": 9,
    "grid.color": "0.9",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "ogabench",
}
_DOTS_PER_INCH = 200
_PAGE = (
    b"#set page(width: auto, height: auto, margin: 0pt)\n#set document(date: none)\n"
    b'#image(bytes(sys.inputs.svg), format: "svg")'
)
_CONVERTED: tuple[Literal["pdf", "png"], ...] = ("pdf", "png")


class _InlineCanvas(Canvas):
    """A notebook shows it, whether or not pyplot was ever imported."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=130)
        return buffer.getvalue()


def as_matplotlib(figure: Figure) -> Canvas:
    with _house_style(figure.text):
        canvas = _InlineCanvas()
        figure.draw(canvas)
        canvas.draw_without_rendering()  # ticks take their style when they are first drawn
    return canvas


def draw_all(figures: list[Figure]) -> dict[str, Exception]:
    """Fill in each figure's files. Returns the errors of those that fail, by name."""
    failures, conversions = {}, []
    with ThreadPoolExecutor(2) as pool:
        for figure in figures:
            try:
                figure.files["svg"] = tidied(_drawn(figure, "svg"), fonts_for(figure.text)[0])
            except Exception as error:
                failures[figure.name] = error
            else:
                conversions.append((figure, pool.submit(_convert, figure)))
        for figure, conversion in conversions:
            try:
                if conversion.exception():  # Matplotlib is slower, but needs no Typst
                    figure.files |= {kind: _drawn(figure, kind) for kind in _CONVERTED}
            except Exception as error:
                failures[figure.name] = error
    return failures


@cache
def typst_fonts(has_system_fonts: bool) -> typst.Fonts:
    return typst.Fonts(include_system_fonts=has_system_fonts, font_paths=[BUNDLED_FONTS])


@contextlib.contextmanager
def _house_style(text: str) -> Iterator[None]:
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the report itself says so
        matplotlib.rcdefaults()
        matplotlib.style.use(_SETTINGS | {"font.family": fonts_for(text)[0]})
        yield


def _drawn(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    with _house_style(figure.text):
        canvas = Canvas()
        figure.draw(canvas)
        canvas.savefig(buffer, format=kind, dpi=_DOTS_PER_INCH)
    return buffer.getvalue()


def _convert(figure: Figure) -> None:
    fonts = typst_fonts(fonts_for(figure.text)[0] != [FONT])
    inputs = {"svg": figure.files["svg"].decode()}
    for kind in _CONVERTED:
        content = typst.compile(
            _PAGE, format=kind, ppi=_DOTS_PER_INCH, font_paths=fonts, sys_inputs=inputs
        )
        assert isinstance(content, bytes)
        figure.files[kind] = content
