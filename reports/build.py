"""Write a folder's reports, tables and figures."""

import contextlib
import hashlib
import json
from collections.abc import Iterator, Set
from pathlib import Path

from ogabench.reports import table_files
from ogabench.reports.content import compose
from ogabench.reports.document import Document, Figure, Table
from ogabench.reports.drawing import draw_all
from ogabench.reports.saved import FolderError, Saved
from ogabench.reports.typesetting import as_pdf
from ogabench.reports.webpage import as_html

_MANIFEST = ".report-files.json"


def write_report(folder: Path, formats: Set[str]) -> list[Path]:
    """`formats` is any of html, pdf, tex and md. The CSV tables and the figures always come."""
    saved = Saved.read(folder)
    try:
        document = compose(saved)
    except (KeyError, TypeError, IndexError) as error:
        raise FolderError(
            f"{folder / 'study.json'} is damaged ({error!r}); repeat the study's command to write"
            " it again"
        ) from error
    draw_all(list(document.each(Figure)))
    files = dict(_files(document, formats))
    _replace_files(folder, files, {"csv", "png", *formats})
    return [folder / name for name in dict.fromkeys(name.partition("/")[0] for name in files)]


def _files(document: Document, formats: Set[str]) -> Iterator[tuple[str, bytes]]:
    if "html" in formats:
        yield "report.html", as_html(document).encode()
    if "pdf" in formats:
        yield "report.pdf", as_pdf(document)
    writers = {
        "csv": table_files.as_csv,
        "md": table_files.as_markdown,
        "tex": table_files.as_latex,
    }
    for table in document.each(Table):
        for kind in writers.keys() & {"csv", *formats}:
            # Without the byte-order mark, Excel misreads L² and any non-Latin name.
            yield (
                f"tables/{table.name}.{kind}",
                writers[kind](table).encode("utf-8-sig" if kind == "csv" else "utf-8"),
            )
    for figure in document.each(Figure):
        for kind in ("pdf", "png"):
            yield f"figures/{figure.name}.{kind}", figure.files[kind]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _replace_files(folder: Path, files: dict[str, bytes], kinds: Set[str]) -> None:
    """Outdated files of ours go. A table that the user has edited is kept, under another name."""
    written: dict[str, str] = {}
    with contextlib.suppress(OSError, ValueError, TypeError):
        written = dict(json.loads((folder / _MANIFEST).read_bytes()))
    for path in [*folder.glob("tables/*"), *folder.glob("figures/*")]:
        name = path.relative_to(folder).as_posix()
        if name not in written:
            continue
        if written[name] != _digest(path.read_bytes()):
            if name in files and path.read_bytes() != files[name]:
                path.replace(path.with_stem(f"{path.stem}.edited-{_digest(path.read_bytes())[:6]}"))
        elif name not in files and (path.suffix[1:] in kinds or name.startswith("figures")):
            path.unlink()
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(exist_ok=True)
        partial = path.with_name(f"{path.name}.partial")
        partial.write_bytes(content)
        partial.replace(path)
        written[name] = _digest(content)
    (folder / _MANIFEST).write_text(json.dumps(written))
