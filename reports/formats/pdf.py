"""The PDF, and the HTML's equations, through Typst.

The content goes in as JSON data, so users' text is never parsed as markup.
"""

import json
from functools import lru_cache
from pathlib import Path
from typing import Any

import typst

from ..document import Block, Document, Figure, Formula, Table
from ..figures.rendering import typst_fonts
from ..sections.typst_math import can_break

TEMPLATES = Path(__file__).parent / "templates"
_MEASURED = 4  # of a column's texts, the longest so many: measuring them all is slow


def as_pdf(document: Document) -> bytes:
    sections = [
        {
            "title": section.title,
            "level": section.level,
            "is_page": section.is_page,
            "is_front": section.is_front,
            "blocks": _grouped(section.body),
            "details": [_data(table) for table in section.details],
        }
        for section in document.sections
    ]
    content = {"title": document.title, "subtitle": document.subtitle, "sections": sections}
    pdf = typst.compile(
        (TEMPLATES / "report.typ").read_bytes(),
        font_paths=typst_fonts(True),
        sys_inputs={"content": json.dumps(content)},
        pdf_tags=False,
    )
    assert isinstance(pdf, bytes)
    return pdf


def _grouped(blocks: list[Block]) -> list[dict[str, Any]]:
    """Formulas in a row become one block, so that short ones can share a line."""
    items: list[dict[str, Any]] = []
    for block in blocks:
        if not isinstance(block, Formula):
            items.append(_data(block))
        elif items and items[-1]["kind"] == "Formulas":
            items[-1]["formulas"].append(_data(block))
        else:
            items.append({"kind": "Formulas", "formulas": [_data(block)]})
    return items


def _data(block: Block) -> dict[str, Any]:
    data: dict[str, Any] = {"kind": type(block).__name__}
    if isinstance(block, Figure):
        data |= {"caption": block.caption, "number": block.number, "crop": block.title_height}
        return data | {"svg": block.files["svg"].decode()}
    if isinstance(block, Table):
        grid = block.shown
        columns = [{cell.text for cell in column} for column in zip(*grid.rows, strict=True)]
        return (data | vars(block)) | {
            "columns": grid.heads,
            "rows": [[(cell.text, cell.tone) for cell in row] for row in grid.rows],
            "is_numeric": grid.is_numeric,
            "long_cells": [_longest(texts) for texts in columns],
            "long_words": [_longest(set(" ".join(texts).split(" "))) for texts in columns],
            "letters": sum(len(cell.text) for row in grid.rows for cell in row),
        }
    if isinstance(block, Formula):
        data["can_break"] = can_break(block.typst)
    return data | vars(block)


def _longest(texts: set[str]) -> list[str]:
    return sorted(texts, key=lambda text: (-len(text), text.count("-"), text))[:_MEASURED]


def formula_svg(formula: Formula) -> bytes:
    return _svg(formula.typst)


@lru_cache(maxsize=256)
def _svg(math: str) -> bytes:
    source = (
        b"#set page(width: auto, height: auto, margin: 5pt, fill: none)\n#set text(size: 13pt)\n"
        b'#math.equation(block: true, eval(sys.inputs.math, mode: "math"))'
    )
    fonts = typst_fonts(not math.isascii())
    image = typst.compile(source, format="svg", sys_inputs={"math": math}, font_paths=fonts)
    assert isinstance(image, bytes)
    return image
