"""The report as one self-contained HTML file."""

import base64

import jinja2

from ..document import Document
from .pdf import TEMPLATES, formula_svg

_TYPES = {"svg": "image/svg+xml", "pdf": "application/pdf"}


def _data_url(content: bytes, kind: str) -> str:
    return f"data:{_TYPES[kind]};base64,{base64.b64encode(content).decode()}"


def as_html(document: Document) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "data_url": _data_url,
        "svg": formula_svg,
        "kind": lambda block: type(block).__name__,
    }
    return environment.get_template("report.html").render(document=document)
