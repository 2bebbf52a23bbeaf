"""A results folder, open for writing. See docs/results.md.

A row exists once its record in rows/ does. The record is written last, and every file is renamed
into place, so a study that is killed at any moment leaves nothing half done.
"""

import contextlib
import json
import os
import shutil
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ogabench.problems.errors import InputError
from ogabench.reports.folder_format import (
    DATA_FOLDERS,
    LOCK_FILE,
    PARTIAL_SUFFIX,
    PREVIOUS,
    RESULTS_FILE,
    STUDY_FILE,
    row_file,
)
from ogabench.reports.folder_reader import FolderError, read_study

from ..planning.plan import Outcome

_LITTER = {LOCK_FILE, ".DS_Store", "Thumbs.db", "desktop.ini", STUDY_FILE + PARTIAL_SUFFIX}


class StorageError(OSError):
    """A result could not be saved. What was saved before is whole."""


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder. The system frees the lock when the process ends, however it ends."""
    lock = FileLock(folder / LOCK_FILE)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder} is in use by another ogabench process; wait for it, or choose another --out"
        ) from None
    except OSError as error:
        raise unwritable(folder, error) from None
    try:
        yield
    finally:
        lock.release()


def unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"cannot write to the folder {folder} ({error.strerror}); choose another --out"
    )


def existing_study(folder: Path) -> dict[str, Any] | None:
    """The study in a folder; None if there is nothing in it. Anything else is refused."""
    try:
        names = {path.name for path in folder.iterdir()} - _LITTER if folder.is_dir() else set()
    except OSError as error:
        raise unwritable(folder, error) from None
    if not names:
        return None
    if STUDY_FILE not in names:
        raise InputError(
            f"{folder} holds files that are not a study's ({min(names)}, ...); choose a new or"
            " empty folder with --out"
        )
    try:
        return read_study(folder)
    except FolderError as error:
        raise InputError(str(error)) from None


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def finished(self, keys: Collection[str]) -> dict[str, dict[str, Any]]:
        """The rows among these that are saved whole. Failures are never saved as records."""
        rows = {}
        for key in keys:
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
                row = json.loads((self.folder / row_file(key)).read_bytes())
                files = [row["field"], row["solution"]] if "solution" in row else [row["field"]]
                if all(zipfile.is_zipfile(self.folder / name) for name in files):
                    rows[key] = row
        return rows

    def save(self, outcome: Outcome) -> None:
        if outcome.row["status"] != "failed":
            for name, content in outcome.files.items():
                self.write(name, content)
            self.write(row_file(outcome.key), json.dumps(outcome.row).encode())

    def write(self, name: str, content: bytes) -> None:
        path = self.folder / name
        partial = path.with_name(path.name + PARTIAL_SUFFIX)
        try:
            path.parent.mkdir(exist_ok=True)
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        except OSError as error:
            with contextlib.suppress(OSError):
                partial.unlink()
            raise StorageError(
                f"cannot write {path} ({error.strerror}); the finished rows are kept, so make room"
                " and give the same command again"
            ) from error

    def forget(self, keys: Collection[str]) -> None:
        for key in keys:
            (self.folder / row_file(key)).unlink(missing_ok=True)

    def archive(self) -> Path:
        """Keep the folder's present data, as a results folder of its own under previous/."""
        previous = self.folder / PREVIOUS
        numbers = [int(path.name) for path in previous.glob("*") if path.name.isdecimal()]
        target = previous / str(max(numbers, default=0) + 1)
        target.mkdir(parents=True)
        for name in DATA_FOLDERS:
            if (self.folder / name).is_dir():
                shutil.copytree(self.folder / name, target / name, copy_function=_link_or_copy)
        for name in (RESULTS_FILE, STUDY_FILE):
            if (self.folder / name).exists():
                shutil.copy2(self.folder / name, target / name)
        return target


def _link_or_copy(source: str, target: str) -> None:
    """A hard link costs no space, and is safe, for no saved file is ever changed in place."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
