"""Read a results folder. docs/results.md describes the format."""

import csv
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .folder_format import (
    COLUMNS,
    FORMAT_VERSION,
    OPTIONAL_COLUMNS,
    RESULTS_FILE,
    SOLVED_STATUSES,
    STATUSES,
    STUDY_FILE,
    STUDY_KEYS,
)
from .spreadsheet import restored

_MEND = "repeat the study's command to write it again from the saved rows"


class FolderError(ValueError):
    """A results folder cannot be read. The message names the cause and the fix."""


def read_study(folder: Path) -> dict[str, Any]:
    path = folder / STUDY_FILE
    mend = "restore it, or run the study again in another folder"
    try:
        study = json.loads(path.read_bytes())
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
    return study


def _read_frame(path: Path) -> pd.DataFrame:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            header, *lines = [line for line in csv.reader(file, strict=True) if line] or [[]]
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
        raise ValueError(f"it has {len(line)} cells, not {len(header)}")
    row: dict[str, Any] = {}
    absent = [(name, "") for name in OPTIONAL_COLUMNS if name not in header]
    for name, text in [*zip(header, line, strict=True), *absent]:
        kind = COLUMNS.get(name, str)
        try:
            row[name] = restored(text) if kind is str else kind(float(text)) if text else None
        except (ValueError, OverflowError):
            raise ValueError(f"{name} is {text!r}, not a number") from None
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
    frame: pd.DataFrame

    @classmethod
    def read(cls, folder: Path) -> "Saved":
        study, frame = read_study(folder), _read_frame(folder / RESULTS_FILE)
        try:
            known = {
                (series["problem"], series["case"], series["label"]) for series in study["series"]
            }
        except (KeyError, TypeError):
            raise FolderError(f"{folder / STUDY_FILE} is damaged in 'series'; restore it") from None
        if strays := set(zip(frame["problem"], frame["case"], frame["label"], strict=True)) - known:
            raise FolderError(
                f"{folder / RESULTS_FILE} has rows of {min(strays)}, which study.json lacks;"
                f" {_MEND}"
            )
        return cls(folder, study, frame)

    def arrays(self, name: str) -> dict[str, np.ndarray]:
        """A saved .npz file; empty if it is gone, since a report can do without pictures."""
        try:
            with (self.folder / name).open("rb") as file:
                return dict(np.load(file, allow_pickle=False))
        except Exception:
            return {}
