"""The one description of a report's content, from which HTML, PDF and the table files are made.

All text is plain. Each writer escapes it for its own format.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import pandas as pd


class Cell(NamedTuple):
    text: str
    value: float | None = None  # at full precision, for CSV and for sorting
    tone: str = ""  # good, note, bad, or own for the user's solver
    typed: str | None = None  # for CSV, where `text` is a name or a phrase set for readers
    mark: str = ""  # for CSV, what `text` says beside the value: ≈, ≥, ≤, † or a range


class Column(NamedTuple):
    """Users' scripts read a CSV file by its column names, so readers get a head of their own."""

    name: str | None  # in the CSV file; None leaves the column out of it
    head: str | None  # everywhere else; None leaves it out there


Columns = list[Column | str]  # a string is both the name and the head


@dataclass
class Paragraph:
    text: str
    style: str = "plain"  # or verdict, warning, note, code
    lead: str = ""  # its opening words, in bold


@dataclass
class Formula:
    typst: str
    text: str  # the same, for screen readers


@dataclass
class Table:
    name: str  # of its files
    caption: str
    columns: Sequence[Column | str]
    rows: list[list[Cell]]
    note: str = ""
    is_detail: bool = True  # it goes to the PDF's appendix, and folds away in the HTML
    edition: int = 1  # see `_name_files`
    is_numbered: bool = True  # or its caption has a number already
    number: str = ""
    key_columns: int = 1  # how many name a row: they repeat if a narrow terminal splits the table

    @property
    def shown(self) -> "Grid":
        return self._grid([one if isinstance(one, str) else one.head for one in self.columns])

    @property
    def saved(self) -> "Grid":
        return self._grid([one if isinstance(one, str) else one.name for one in self.columns])

    def _grid(self, heads: list[str | None]) -> "Grid":
        kept = {index: head for index, head in enumerate(heads) if head is not None}
        return Grid(list(kept.values()), [[row[index] for index in kept] for row in self.rows])


class Grid(NamedTuple):
    """A table's columns as readers see them, or as its CSV file has them."""

    heads: list[str]
    rows: list[list[Cell]]

    @property
    def is_numeric(self) -> list[bool]:
        return [any(row[i].value is not None for row in self.rows) for i in range(len(self.heads))]


@dataclass
class Figure:
    name: str
    caption: str
    draw: Callable[[Any], None]  # onto a Matplotlib figure
    text: str = ""  # the users' text in it, for which fonts must be found
    title_height: float = 0.0  # inches at its top that only repeat its section's title
    edition: int = 1  # see `_name_files`
    number: str = ""
    files: dict[str, bytes] = field(default_factory=dict)  # by format, once drawn


Block = Paragraph | Formula | Table | Figure
_Kind = TypeVar("_Kind")


@dataclass
class Section:
    title: str
    blocks: list[Block]
    level: int = 1
    is_page: bool = False  # in the PDF it has a page of its own, and its figures shrink to fit
    is_front: bool = False  # it comes before the table of contents

    @property
    def details(self) -> list[Table]:
        return [block for block in self.blocks if isinstance(block, Table) and block.is_detail]

    @property
    def body(self) -> list[Block]:
        return [
            block for block in self.blocks if not (isinstance(block, Table) and block.is_detail)
        ]


@dataclass
class Document:
    title: str
    subtitle: str
    sections: list[Section]

    def __post_init__(self) -> None:
        tables, figures = list(self.each(Table)), list(self.each(Figure))
        _name_files(tables)
        _name_files(figures)
        _count("", figures)
        _count("", [table for table in tables if table.is_numbered and not table.is_detail])
        _count("A", [table for table in tables if table.is_detail])

    def each(self, kind: type[_Kind]) -> Iterator[_Kind]:
        return (
            block
            for section in self.sections
            for block in section.blocks
            if isinstance(block, kind)
        )


def _name_files(blocks: Sequence[Table | Figure]) -> None:
    """A name that is taken, as by c=-1 and c=1, gets the block's position.

    Users' papers refer to these files, so the blocks of a later edition of the report count last.
    """
    names: set[str] = set()
    for position, block in enumerate(sorted(blocks, key=lambda block: block.edition), start=1):
        name = re.sub(r"[^a-z0-9.]+", "-", block.name.lower()).strip("-.")[-100:]
        block.name = f"{name}-{position}" if name in names else name
        names.add(block.name)


def _count(prefix: str, blocks: Sequence[Table | Figure]) -> None:
    for position, block in enumerate(blocks, start=1):
        block.number = f"{prefix}{position}"


MISSING = Cell("–")


def number(value: Any, pattern: str = ".3e", mark: str = "") -> Cell:
    if value is None or pd.isna(value):
        return MISSING
    return Cell(format(value, pattern) + mark, float(value), mark=mark)


def count(value: Any) -> Cell:
    return number(value, ",.0f")


def rounded(value: float, digits: int = 2) -> str:
    """To a few significant digits, with no exponent at everyday sizes."""
    if value == 0 or not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{digits}g}"
    places = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{round(value, places):,.{max(places, 0)}f}"


def qualified(text: str, value: float, mark: str) -> Cell:
    """A number that is interpolated (≈) or a bound (≥, ≤) says so in words."""
    words = {"": "", "≈": "about ", "≥": "at least ", "≤": "at most "}[mark]
    return Cell(words + text, value, mark=mark)


def seconds(value: float, mark: str = "") -> Cell:
    return qualified(rounded(value), value, mark)


def listed(words: Sequence[str], joint: str = "and") -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {joint} {words[-1]}"


def counted(total: int, noun: str) -> str:
    return f"1 {noun}" if total == 1 else f"{total:,} {noun}s"
