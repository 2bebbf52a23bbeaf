"""The rows that have finished since results.csv was last written, one line of JSON each.

The first line is the digest of that results.csv, so a journal never applies to another. It exists
only while a study runs, and after one is killed.
"""

import hashlib
import json
from collections.abc import Iterator

from .folder_format import ROWS

JOURNAL_FILE = f"{ROWS}/journal.jsonl"


def heading(table: bytes) -> bytes:
    return hashlib.sha256(table).hexdigest().encode() + b"\n"


def entry(number: int, cells: list[str]) -> bytes:
    return json.dumps([number, cells]).encode() + b"\n"


def newer_rows(journal: bytes, table: bytes) -> Iterator[tuple[int, list[str]]]:
    """Each row's number in the table, from 0, and its cells; a later entry replaces an earlier."""
    if not journal.startswith(heading(table)):
        return
    for line in journal.splitlines()[1:]:
        try:
            number, cells = json.loads(line)
            row = int(number), [str(cell) for cell in cells]
        except (ValueError, TypeError, OverflowError, RecursionError):
            continue  # cut short by a kill or a full disk
        yield row
