"""Write a folder's reports, tables and figures."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Iterator, Set
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from .confined import own_content, replace_file
from .document import Document, Figure, Paragraph, Table
from .figures.rendering import draw_all
from .folder_format import FIGURES, HTML_REPORT, PDF_REPORT, REPORT_MANIFEST, STUDY_FILE, TABLES
from .folder_reader import FolderError, Saved
from .formats import table_files
from .formats.pdf import as_pdf
from .formats.webpage import as_html
from .outline import compose

_TABLE_WRITERS = {
    "csv": table_files.as_csv,
    "md": table_files.as_markdown,
    "tex": table_files.as_latex,
}
Failures = dict[str, Exception]  # by the name of the file


class ReportError(OSError):
    """Some of a report's files could not be made or saved. All the others were."""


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
    failures = _draw(document)
    files = {}
    # Two at a time, since Typst sets the PDF without Python's lock.
    with ThreadPoolExecutor(2) as pool:
        jobs = {name: pool.submit(make) for name, make in _makers(document, formats)}
        for name, job in jobs.items():
            try:
                files[name] = job.result()
            except Exception as error:
                failures[name] = error
    failures |= _replace_files(folder, files, {"csv", "png", *formats})
    if failures:
        raise ReportError(_explained(failures)) from next(iter(failures.values()))
    return [folder / name for name in dict.fromkeys(name.partition("/")[0] for name in files)]


def _draw(document: Document) -> Failures:
    """A figure that cannot be drawn gives way to a warning."""
    failures = draw_all(list(document.each(Figure)))
    for section in document.sections:
        section.blocks = [
            Paragraph(f"Figure {block.number} could not be drawn.", "warning")
            if isinstance(block, Figure) and block.name in failures
            else block
            for block in section.blocks
        ]
    return {f"{FIGURES}/{name}": error for name, error in failures.items()}


def _makers(document: Document, formats: Set[str]) -> Iterator[tuple[str, Callable[[], bytes]]]:
    if "html" in formats:
        yield HTML_REPORT, lambda: as_html(document).encode()
    if "pdf" in formats:
        yield PDF_REPORT, partial(as_pdf, document)
    for table in document.each(Table):
        for kind in _TABLE_WRITERS.keys() & {"csv", *formats}:
            yield f"{TABLES}/{table.name}.{kind}", partial(_table_file, table, kind)
    for figure in document.each(Figure):
        for kind in ("pdf", "png"):
            yield f"{FIGURES}/{figure.name}.{kind}", partial(figure.files.__getitem__, kind)


def _table_file(table: Table, kind: str) -> bytes:
    # Without the byte-order mark, Excel misreads L² and any non-Latin name.
    return _TABLE_WRITERS[kind](table).encode("utf-8-sig" if kind == "csv" else "utf-8")


def _explained(failures: Failures) -> str:
    names: dict[str, list[str]] = {}
    for name, error in failures.items():
        reason = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
        names.setdefault(reason, []).append(name)
    parts = [
        f"{own[0]}: {reason}" if len(own) == 1 else f"{own[0]} and {len(own) - 1} more: {reason}"
        for reason, own in names.items()
    ]
    return f"{'; '.join(parts)}; every other file is written"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _replace_files(folder: Path, files: dict[str, bytes], kinds: Set[str]) -> Failures:
    written: dict[str, str] = {}
    with contextlib.suppress(ValueError, TypeError, RecursionError):
        written = dict(json.loads(own_content(folder, REPORT_MANIFEST) or b"{}"))
    failures = _clear_out(folder, files, kinds, written)

    def save(name: str, content: bytes) -> None:
        try:
            replace_file(folder, name, content)
            written[name] = _digest(content)
        except OSError as error:
            failures[name] = error

    for name, content in files.items():
        if name not in failures:
            save(name, content)
    save(REPORT_MANIFEST, json.dumps(written).encode())
    return failures


def _clear_out(
    folder: Path, files: dict[str, bytes], kinds: Set[str], written: dict[str, str]
) -> Failures:
    """Outdated files of ours go. One that the user has edited is kept, under another name."""
    failures: Failures = {}
    rooms = [folder / room for room in (TABLES, FIGURES) if not (folder / room).is_symlink()]
    for path in [path for room in rooms for path in room.glob("*")]:
        name = path.relative_to(folder).as_posix()
        if name not in written or (content := own_content(folder, name)) is None:
            continue
        try:
            if written[name] != _digest(content):
                if name in files and content != files[name]:
                    path.replace(path.with_stem(f"{path.stem}.edited-{_digest(content)[:6]}"))
            elif name not in files and (path.suffix[1:] in kinds or name.startswith(FIGURES)):
                path.unlink()
        except OSError as error:
            failures[name] = error
    return failures
