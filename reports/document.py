"""The one description of a report's content, from which HTML, PDF and the table files are made.

All text is plain. Each writer escapes it for its own format.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import pandas as pd


class Cell(NamedTuple):
    text: str
    value: float | None = None  # at full precision, for CSV and for sorting
    tone: str = ""  # good, note or bad


@dataclass
class Paragraph:
    text: str
    style: str = "plain"  # or warning, note, code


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
    number: int = 0

    @property
    def is_numeric(self) -> list[bool]:
        return [
            any(row[i].value is not None for row in self.rows) for i in range(len(self.columns))
        ]

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            [[cell.text for cell in row] for row in self.rows], columns=self.columns
        )


@dataclass
class Figure:
    name: str
    caption: str
    draw: Callable[[Any], None]  # onto a Matplotlib figure
    text: str = ""  # the users' text in it, for which fonts must be found
    number: int = 0
    files: dict[str, bytes] = field(default_factory=dict)  # by format, once drawn


Block = Paragraph | Formula | Table | Figure
_Kind = TypeVar("_Kind")


@dataclass
class Section:
    title: str
    blocks: list[Block]
    level: int = 1


@dataclass
class Document:
    title: str
    subtitle: str
    sections: list[Section]

    def __post_init__(self) -> None:
        numbered: list[list[Any]] = [list(self.each(Table)), list(self.each(Figure))]
        for blocks in numbered:
            names: set[str] = set()
            for number, block in enumerate(blocks, start=1):
                name = re.sub(r"[^a-z0-9.]+", "-", block.name.lower()).strip("-.")[-100:]
                block.number, block.name = number, f"{name}-{number}" if name in names else name
                names.add(block.name)

    def each(self, kind: type[_Kind]) -> Iterator[_Kind]:
        return (
            block
            for section in self.sections
            for block in section.blocks
            if isinstance(block, kind)
        )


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
