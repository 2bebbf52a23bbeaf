"""Read a results folder. docs/results.md describes the format."""

import csv
import io
import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import journal
from .folder_format import (
    COLUMNS,
    FILE_COLUMNS,
    FORMAT_VERSION,
    OPTIONAL_COLUMNS,
    RESULTS_FILE,
    SOLVED_STATUSES,
    STATUSES,
    STUDY_FILE,
    STUDY_KEYS,
)
from .own_files import NotOwnFile, own_file
from .spreadsheet import restored

if TYPE_CHECKING:
    import pandas as pd

_MEND = "repeat the study's command to write it again from the saved rows"


class FolderError(ValueError):
    """A results folder cannot be read. The message names the cause and the fix."""


def read_study(folder: Path) -> dict[str, Any]:
    path = folder / STUDY_FILE
    mend = "restore it, or run the study again in another folder"
    try:
        study = json.loads(own_file(folder, STUDY_FILE).read_bytes())
        version = study["format_version"]
        is_newer = version > FORMAT_VERSION
    except OSError as error:
        raise FolderError(
            f"cannot read {path} ({error.strerror}); give a folder that `run` or `reproduce` wrote"
        ) from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise FolderError(f"{path} is damaged, or is not a study's; {mend}") from None
    if is_newer:
        raise FolderError(
            f"{folder} has format version {version}, from a newer ogabench than this one, which"
            f" reads up to {FORMAT_VERSION}; upgrade ogabench"
        )
    if missing := [key for key in STUDY_KEYS if key not in study]:
        raise FolderError(f"{path} is damaged: '{missing[0]}' is missing; {mend}")
    if not _is_list_of(study["keys"], str):
        raise FolderError(f"{path} is damaged in 'keys'; {mend}")
    problems = study["problems"]
    if not _is_list_of(problems, dict) or not _is_list_of([p.get("name") for p in problems], str):
        raise FolderError(f"{path} is damaged in 'problems'; {mend}")
    return study


def _is_list_of(values: Any, kind: type) -> bool:
    return isinstance(values, list) and all(isinstance(value, kind) for value in values)


def _read_cells(folder: Path) -> list[list[str]]:
    """The lines of results.csv, with the rows that have finished since it was written."""
    # The journal first: should a running study replace both meanwhile, the table is the newer.
    try:
        entries = own_file(folder, journal.JOURNAL_FILE).read_bytes()
    except OSError:
        entries = b""
    table = own_file(folder, RESULTS_FILE).read_bytes()
    usual_limit = csv.field_size_limit(2**31 - 1)  # earlier releases wrote cells of any length
    try:
        reader = csv.reader(io.StringIO(table.decode("utf-8-sig"), newline=""), strict=True)
        lines = [line for line in reader if line]
    finally:
        csv.field_size_limit(usual_limit)
    for number, cells in journal.newer_rows(entries, table):
        if 0 <= number < len(lines) - 1:
            lines[1 + number] = cells
    return lines


def _read_frame(folder: Path) -> "pd.DataFrame":
    import pandas as pd  # a study reads study.json long before it needs this

    path = folder / RESULTS_FILE
    try:
        header, *lines = _read_cells(folder) or [[]]
    except OSError as error:
        raise FolderError(f"cannot read {path} ({error.strerror}); {_MEND}") from None
    except (UnicodeDecodeError, csv.Error):
        raise FolderError(f"{path} is damaged: it is not UTF-8 CSV; {_MEND}") from None
    if missing := [name for name in COLUMNS if name not in (*header, *OPTIONAL_COLUMNS)]:
        raise FolderError(f"{path} is damaged: the column '{missing[0]}' is missing; {_MEND}")
    if not lines:
        raise FolderError(f"{path} is damaged: it has no rows; {_MEND}")
    rows = []
    for number, line in enumerate(lines, start=2):
        try:
            rows.append(_row(header, line))
        except ValueError as error:
            raise FolderError(f"{path} is damaged in line {number}: {error}; {_MEND}") from None
    types = {str: "str", int: "Int64", float: "float64"}
    return pd.DataFrame(rows).astype({name: types[kind] for name, kind in COLUMNS.items()})


def _row(header: list[str], line: list[str]) -> dict[str, Any]:
    if len(line) != len(header):
        raise ValueError(f"it has {len(line)} values, not {len(header)}")
    row: dict[str, Any] = {}
    absent = [(name, "") for name in OPTIONAL_COLUMNS if name not in header]
    for name, text in [*zip(header, line, strict=True), *absent]:
        kind = COLUMNS.get(name, str)
        try:
            row[name] = restored(text) if kind is str else kind(float(text)) if text else None
        except (ValueError, OverflowError):
            raise ValueError(f"{name} is {text!r}, not a number") from None
        if kind is int and abs(row[name] or 0) >= 2**63:
            raise ValueError(f"{name} is too large")
    if row["status"] not in STATUSES:
        raise ValueError(f"its status is {row['status']!r}")
    needed = ["size"]
    if row["status"] in SOLVED_STATUSES:
        needed += ["dof", "l2", "h1", "seconds"]
    for name in needed:
        if row[name] is None or not 0 <= row[name] < np.inf:
            raise ValueError(f"{name} is missing, negative or not finite")
    return row


@dataclass
class Saved:
    folder: Path
    study: dict[str, Any]
    frame: "pd.DataFrame"

    @classmethod
    def read(cls, folder: Path) -> "Saved":
        study, frame = read_study(folder), _read_frame(folder)
        try:
            cases = {(problem["name"], problem.get("case")) for problem in study["problems"]}
            known = {(one["problem"], one["case"], one["label"]) for one in study["series"]}
        except (KeyError, TypeError):
            raise FolderError(f"{folder / STUDY_FILE} is damaged in 'series'; restore it") from None
        present = set(zip(frame["problem"], frame["case"], frame["label"], strict=True))
        if strays := {one for one in present if one not in known or one[:2] not in cases}:
            raise FolderError(
                f"{folder / RESULTS_FILE} has rows of {min(strays)}, which study.json lacks;"
                f" {_MEND}"
            )
        meshes = [problem.get("mesh") for problem in study["problems"]]
        _require_own(folder, STUDY_FILE, [name for name in meshes if name is not None])
        files = [name for column in FILE_COLUMNS for name in frame[column] if name]
        _require_own(folder, RESULTS_FILE, files)
        return cls(folder, study, frame)

    def statement(self, row: Any) -> dict[str, Any]:
        """The entry in study.json of a row's problem."""
        case = row["problem"], row["case"]
        return next(one for one in self.study["problems"] if (one["name"], one["case"]) == case)

    def arrays(self, name: str) -> dict[str, np.ndarray]:
        return read_arrays(self.folder, name)


def read_arrays(folder: Path, name: str) -> dict[str, np.ndarray]:
    """A saved .npz file; empty if it is gone or damaged: a report can do without pictures."""
    try:
        with own_file(folder, name).open("rb") as file:
            arrays = dict(np.load(file, allow_pickle=False))
    except Exception:
        return {}
    return {key: array for key, array in arrays.items() if isinstance(array, np.ndarray)}


def _require_own(folder: Path, source: str, names: list[Any]) -> None:
    """Checked once, here, so that every user of a `Saved` may join these names to the folder."""
    for name in names:
        try:
            own_file(folder, name)
        except NotOwnFile as error:
            raise FolderError(
                f"{folder / source} names the file {name!r:.100}, but {error.strerror}; {_MEND}"
            ) from None
