"""Write a folder's reports, tables and figures."""

import contextlib
import hashlib
import json
from collections.abc import Iterator, Set
from pathlib import Path

from .document import Document, Figure, Table
from .figures.rendering import draw_all
from .folder_format import (
    FIGURES,
    HTML_REPORT,
    PARTIAL_SUFFIX,
    PDF_REPORT,
    REPORT_MANIFEST,
    STUDY_FILE,
    TABLES,
)
from .folder_reader import FolderError, Saved
from .formats import table_files
from .formats.pdf import as_pdf
from .formats.webpage import as_html
from .sections.outline import compose


def write_report(folder: Path, formats: Set[str]) -> list[Path]:
    """`formats` is any of html, pdf, tex and md. The CSV tables and the figures always come."""
    saved = Saved.read(folder)
    try:
        document = compose(saved)
    except (KeyError, TypeError, IndexError) as error:
        raise FolderError(
            f"{folder / STUDY_FILE} is damaged ({error!r}); repeat the study's command to write"
            " it again"
        ) from error
    draw_all(list(document.each(Figure)))
    files = dict(_files(document, formats))
    _replace_files(folder, files, {"csv", "png", *formats})
    return [folder / name for name in dict.fromkeys(name.partition("/")[0] for name in files)]


def _files(document: Document, formats: Set[str]) -> Iterator[tuple[str, bytes]]:
    if "html" in formats:
        yield HTML_REPORT, as_html(document).encode()
    if "pdf" in formats:
        yield PDF_REPORT, as_pdf(document)
    writers = {
        "csv": table_files.as_csv,
        "md": table_files.as_markdown,
        "tex": table_files.as_latex,
    }
    for table in document.each(Table):
        for kind in writers.keys() & {"csv", *formats}:
            # Without the byte-order mark, Excel misreads L² and any non-Latin name.
            encoding = "utf-8-sig" if kind == "csv" else "utf-8"
            yield f"{TABLES}/{table.name}.{kind}", writers[kind](table).encode(encoding)
    for figure in document.each(Figure):
        for kind in ("pdf", "png"):
            yield f"{FIGURES}/{figure.name}.{kind}", figure.files[kind]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _replace_files(folder: Path, files: dict[str, bytes], kinds: Set[str]) -> None:
    """Outdated files of ours go. A table that the user has edited is kept, under another name."""
    written: dict[str, str] = {}
    with contextlib.suppress(OSError, ValueError, TypeError):
        written = dict(json.loads((folder / REPORT_MANIFEST).read_bytes()))
    for path in [*folder.glob(f"{TABLES}/*"), *folder.glob(f"{FIGURES}/*")]:
        name = path.relative_to(folder).as_posix()
        if name not in written:
            continue
        if written[name] != _digest(path.read_bytes()):
            if name in files and path.read_bytes() != files[name]:
                path.replace(path.with_stem(f"{path.stem}.edited-{_digest(path.read_bytes())[:6]}"))
        elif name not in files and (path.suffix[1:] in kinds or name.startswith(FIGURES)):
            path.unlink()
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(exist_ok=True)
        partial = path.with_name(path.name + PARTIAL_SUFFIX)
        partial.write_bytes(content)
        partial.replace(path)
        written[name] = _digest(content)
    (folder / REPORT_MANIFEST).write_text(json.dumps(written))
