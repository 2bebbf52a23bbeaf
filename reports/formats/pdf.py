"""The PDF, and the HTML's equations, through Typst.

The content goes in as JSON data, so users' text is never parsed as markup.
"""

import json
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import Any

import matplotlib
import typst

from ..document import Block, Document, Figure, Formula, Table
from ..sections.typst_math import can_break

TEMPLATES = Path(__file__).parent / "templates"


def as_pdf(document: Document) -> bytes:
    sections = [
        {
            "title": section.title,
            "level": section.level,
            "blocks": [_data(block) for block in section.blocks],
        }
        for section in document.sections
    ]
    content = {"title": document.title, "subtitle": document.subtitle, "sections": sections}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "content.json").write_text(json.dumps(content))
        (folder / "report.typ").write_bytes((TEMPLATES / "report.typ").read_bytes())
        for figure in document.each(Figure):
            (folder / f"{figure.number}.pdf").write_bytes(figure.files["pdf"])
        fonts = [str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")]
        return typst.compile(str(folder / "report.typ"), font_paths=fonts, pdf_tags=False)


def _data(block: Block) -> dict[str, Any]:
    data: dict[str, Any] = {"kind": type(block).__name__}
    if isinstance(block, Figure):
        return data | {"caption": block.caption, "file": f"{block.number}.pdf"}
    if isinstance(block, Table):
        rows = [[(cell.text, cell.tone) for cell in row] for row in block.rows]
        return data | vars(block) | {"rows": rows, "is_numeric": block.is_numeric}
    if isinstance(block, Formula):
        data["can_break"] = can_break(block.typst)
    return data | vars(block)


def formula_svg(formula: Formula) -> bytes:
    return _svg(formula.typst)


@lru_cache(maxsize=256)
def _svg(math: str) -> bytes:
    source = (
        b"#set page(width: auto, height: auto, margin: 5pt, fill: none)\n#set text(size: 13pt)\n"
        b'#math.equation(block: true, eval(sys.inputs.math, mode: "math"))'
    )
    image = typst.compile(
        source, format="svg", sys_inputs={"math": math}, ignore_system_fonts=math.isascii()
    )
    assert isinstance(image, bytes)
    return image
