"""A results folder, open for writing. See docs/results.md.

A row exists once its record in rows/ does. The record is written last, and every file is renamed
into place, so a study that is killed at any moment leaves nothing half done.
"""

import contextlib
import errno
import json
import math
import os
import shutil
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from filelock import Timeout

from ogabench.problems.errors import InputError
from ogabench.reports.confined import replace_file
from ogabench.reports.folder_format import (
    COLUMNS,
    DATA_FOLDERS,
    PARTIAL_SUFFIX,
    PREVIOUS,
    RESULTS_FILE,
    SOLVED_STATUSES,
    STUDY_FILE,
    field_file,
    row_file,
    solution_file,
)
from ogabench.reports.folder_reader import FolderError, read_study
from ogabench.reports.own_files import NotOwnFile, own_file

from .folder_lock import LOCK_FILES, SOFT_LOCK_FILE, lock_for

_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini", STUDY_FILE + PARTIAL_SUFFIX, *LOCK_FILES}


class StorageError(OSError):
    """A result could not be saved. What was saved before is whole."""


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder, until the block or the process ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = lock_for(folder)
        lock.acquire(timeout=0.2)  # a second try follows the removal of a dead process's soft lock
    except Timeout:
        is_soft = os.path.lexists(folder / SOFT_LOCK_FILE)
        raise InputError(
            f"{folder} is in use by another ogabench process; wait for it, or choose another --out"
            + (f". If it was killed on another machine, delete {SOFT_LOCK_FILE}" if is_soft else "")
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
    with refusing_damage():
        return read_study(folder)


@contextlib.contextmanager
def refusing_damage() -> Iterator[None]:
    """The reader has an error of its own, since reports/ imports nothing from problems/."""
    try:
        yield
    except FolderError as error:
        raise InputError(str(error)) from None


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        for name in (*DATA_FOLDERS, PREVIOUS):
            expected = Path(os.path.realpath(folder), name)
            if Path(os.path.realpath(expected)) != expected or os.path.islink(expected):
                raise InputError(
                    f"{folder / name} is a link, and a study writes only inside its folder; put a"
                    " folder in its place, or choose another --out"
                )

    def finished(self, keys: Collection[str]) -> dict[str, dict[str, Any]]:
        """The rows among these that are saved whole. Failures are never saved as records."""
        rows = {}
        for key in keys:
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
                row = json.loads(own_file(self.folder, row_file(key)).read_bytes())
                files = {"field": field_file(key)}
                if "solution" in row:
                    files["solution"] = solution_file(key)
                if "history" in row:
                    files["history"] = row["history"]
                if _is_solved_row(row) and all(
                    row[column] == name and zipfile.is_zipfile(own_file(self.folder, name))
                    for column, name in files.items()
                ):
                    rows[key] = row
        return rows

    def write(self, name: str, content: bytes) -> None:
        with self._writing(name):
            replace_file(self.folder, name, content)

    def append(self, name: str, content: bytes) -> None:
        """Only for a file that this study has written."""
        with self._writing(name), (self.folder / name).open("ab") as file:
            file.write(content)

    def remove(self, name: str) -> None:
        with self._writing(name):
            (self.folder / name).unlink(missing_ok=True)

    @contextlib.contextmanager
    def _writing(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StorageError(
                f"cannot write {self.folder / name} ({error.strerror}); the finished rows are kept,"
                f" so {_remedy(error)} and give the same command again"
            ) from error

    def archive(self) -> Path:
        """Keep the folder's present data, as a results folder of its own under previous/."""
        previous = self.folder / PREVIOUS
        numbers = [int(path.name) for path in previous.glob("*") if path.name.isdecimal()]
        target = previous / str(max(numbers, default=0) + 1)
        target.mkdir(parents=True)
        for name in DATA_FOLDERS:
            if (self.folder / name).is_dir():
                # Links are copied as links, so nothing is read through them.
                shutil.copytree(
                    self.folder / name, target / name, symlinks=True, copy_function=_link_or_copy
                )
        for name in (RESULTS_FILE, STUDY_FILE):
            with contextlib.suppress(NotOwnFile, FileNotFoundError):
                shutil.copy2(own_file(self.folder, name), target / name)
        return target


def _remedy(error: OSError) -> str:
    if isinstance(error, PermissionError):
        return "close any program that has it open, check its permissions,"
    return "make room" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "fix that"


def _is_solved_row(row: dict[str, Any]) -> bool:
    """A record that results.csv could not hold is as good as none."""
    kinds = {str: str, int: int, float: int | float}
    return (
        row["status"] in SOLVED_STATUSES
        and all(0 <= row[name] < math.inf for name in ("dof", "l2", "h1", "seconds"))
        and all(isinstance(value, kinds[COLUMNS[name]] | None) for name, value in row.items())
    )


def _link_or_copy(source: str, target: str) -> None:
    """A hard link costs no space, and is safe: no study changes another's file in place."""
    if not os.path.isfile(source):  # a pipe or a device
        return
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
