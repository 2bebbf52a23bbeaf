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
    tone: str = ""  # good, note or bad
    typed: str | None = None  # for CSV, where `text` is a name set in type


@dataclass
class Paragraph:
    text: str
    style: str = "plain"  # or verdict, warning, note, code


@dataclass
class Formula:
    typst: str
    text: str  # the same, for screen readers


@dataclass
class Table:
    name: str  # of its files
    caption: str
    columns: list[str]
    rows: list[list[Cell]]
    note: str = ""
    is_detail: bool = True  # it goes to the PDF's appendix, and folds away in the HTML
    is_extra: bool = False  # see `_name_files`
    number: str = ""

    @property
    def is_numeric(self) -> list[bool]:
        return [
            any(row[i].value is not None for row in self.rows) for i in range(len(self.columns))
        ]


@dataclass
class Figure:
    name: str
    caption: str
    draw: Callable[[Any], None]  # onto a Matplotlib figure
    text: str = ""  # the users' text in it, for which fonts must be found
    title_height: float = 0.0  # inches at its top that only repeat its section's title
    is_extra: bool = False  # see `_name_files`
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
        _count("", [table for table in tables if not table.is_detail])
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

    Users' papers refer to these files, so extra blocks, which the first release lacked, count last.
    """
    names: set[str] = set()
    for position, block in enumerate(sorted(blocks, key=lambda block: block.is_extra), start=1):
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
    return Cell(format(value, pattern) + mark, float(value))


def count(value: Any) -> Cell:
    return number(value, ",.0f")


def rounded(value: float, digits: int = 2) -> str:
    """To a few significant digits, with no exponent at everyday sizes."""
    if value == 0 or not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{digits}g}"
    places = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{round(value, places):,.{max(places, 0)}f}"


def seconds(value: float, prefix: str = "") -> Cell:
    return Cell(prefix + rounded(value), value)


def listed(words: Sequence[str], joint: str = "and") -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {joint} {words[-1]}"


def counted(total: int, noun: str) -> str:
    return f"1 {noun}" if total == 1 else f"{total:,} {noun}s"
