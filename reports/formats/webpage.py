"""The report as one self-contained HTML file, and parts of one for a notebook."""

import base64
import contextlib
from collections.abc import Iterable
from functools import cache
from xml.etree import ElementTree

import jinja2
from markupsafe import Markup

from ..document import Block, Document, Figure, Formula
from ..folder_format import FIGURES
from .pdf import TEMPLATES, formula_svg

_MOST_BYTES = 4_900_000  # small enough to mail
_XLINK = "{http://www.w3.org/1999/xlink}href"


def as_html(document: Document) -> str:
    """Figures' PDFs are in the file, the smallest first, while it stays small; others are links."""
    template, figures = _environment().get_template("report.html"), list(document.each(Figure))
    plots = {figure.name: _inline(figure) for figure in figures}
    pdfs = {figure.name: f"{FIGURES}/{figure.name}.pdf" for figure in figures}
    room = _MOST_BYTES - len(template.render(document=document, plots=plots, pdfs=pdfs).encode())
    for figure in sorted(figures, key=lambda figure: len(figure.files["pdf"])):
        url = _data_url(figure.files["pdf"], "application/pdf")
        if (room := room - len(url)) >= 0:
            pdfs[figure.name] = url
    return template.render(document=document, plots=plots, pdfs=pdfs)


def as_fragment(title: str, blocks: Iterable[Block]) -> str:
    """Paragraphs, formulas and tables, with no script and no style sheet."""
    return _environment().get_template("fragment.html").render(title=title, blocks=blocks)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"picture": _picture, "kind": lambda block: type(block).__name__}
    return environment


def _data_url(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _picture(formula: Formula) -> str:
    """Empty if Typst fails; the page then has the formula's text."""
    with contextlib.suppress(Exception):
        return _data_url(formula_svg(formula), "image/svg+xml")
    return ""


def _inline(figure: Figure) -> Markup:
    """The figure's SVG, with ids that no other figure on the page has."""
    root, prefix = ElementTree.fromstring(figure.files["svg"]), f"f{figure.number}-"
    for element in root.iter():
        element.tag, attributes = element.tag.rpartition("}")[2], element.attrib
        if "id" in attributes:
            attributes["id"] = prefix + attributes["id"]
        if "clip-path" in attributes:
            attributes["clip-path"] = attributes["clip-path"].replace("#", f"#{prefix}")
        if link := attributes.pop(_XLINK, None):
            attributes["xlink:href"] = link.replace("#", f"#{prefix}")
    root.attrib |= {"class": "plot", "role": "group", "aria-label": f"Figure {figure.number}"}
    return Markup(ElementTree.tostring(root, encoding="unicode"))  # ElementTree escapes all text
