"""Read an Abaqus input file of one part, with its element sets.

meshio gives a set to the wrong elements, and keeps only the last of several parts or node lists.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, quoted
from .content import NODE_SET, Block, MeshFile, cut_short, renumbered

Array = np.ndarray
_DEEPEST_INCLUDE = 8
# A type's name starts with its family and its number of nodes.
_FAMILIES = {
    r"[TR]2D|T3D|DC1D": {2: "line", 3: "line"},
    r"CPS|CPEG?|D?CAX|[DA]C2D|[RM]3D|STRI|D?S": {3: "triangle", 6: "triangle"}
    | dict.fromkeys([4, 8, 9], "quad"),
    r"[DA]?C3D": {4: "tetra", 10: "tetra", 5: "pyramid", 6: "wedge", 15: "wedge"}
    | dict.fromkeys([8, 20], "hexahedron"),
}
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")
_UNUSABLE = {
    "NSET": NODE_SET,
    "SURFACE": "is an Abaqus surface, which is not read; give its faces as a set of elements",
}


class _Card(NamedTuple):
    keyword: str
    options: dict[str, str]
    rows: list[list[str]]

    @property
    def words(self) -> list[str]:
        return [word for row in self.rows for word in row if word]


def read_abaqus(path: Path) -> MeshFile:
    cards = _of_the_part(_cards(path))
    nodes = {int(row[0]): row[1:4] for c in cards if c.keyword == "NODE" for row in c.rows}
    points = np.array([_vector(words) for words in nodes.values()]).reshape(-1, 3) + _shift(cards)
    sets, blocks = _element_sets(cards), []
    for card in cards:
        if card.keyword == "ELEMENT" and card.rows:
            shape, labels, corners = _elements(card)
            members = {name: np.flatnonzero(np.isin(labels, ids)) for name, ids in sets.items()}
            groups = {name: found for name, found in members.items() if len(found)}
            blocks.append(Block(shape, corners, groups))
    unusable = {
        name: _UNUSABLE[card.keyword]
        for card in cards
        if card.keyword in _UNUSABLE
        and (name := card.options.get("NSET") or card.options.get("NAME"))
        and name not in sets
    }
    return MeshFile(points, renumbered(blocks, np.array(list(nodes))), unusable)


def _lines(path: Path, depth: int = 0) -> Iterator[str]:
    """With included files in their place, and with no comments."""
    for line in map(str.strip, path.read_text("utf-8-sig", "replace").splitlines()):
        if not line or line.startswith("**"):
            continue
        found = re.match(r"\*\s*(INCLUDE|NODE|ELEMENT)\s*,.*\bINPUT\s*=([^,]+)", line, re.I)
        if not found or found[1].upper() != "INCLUDE":
            yield line
        if found:
            other = path.parent / found[2].strip(' "')
            if not other.is_file():
                raise InputError(f"it includes {other.name}, which is missing; put it beside it")
            if depth == _DEEPEST_INCLUDE:
                raise InputError(f"{other.name} includes itself; export the mesh as one file")
            yield from _lines(other, depth + 1)


def _cards(path: Path) -> list[_Card]:
    cards = [_Card("", {}, [])]
    for line in _lines(path):
        words = [word.strip(' \t"') for word in line.rstrip(",").split(",")]
        if line.startswith("*"):
            pairs = (word.partition("=") for word in words[1:])
            options = {key.strip().upper(): value.strip(' "') for key, _, value in pairs}
            cards.append(_Card(words[0][1:].strip().upper(), options, []))
        else:
            cards[-1].rows.append(words)
    return cards


def _of_the_part(cards: list[_Card]) -> list[_Card]:
    """Without the assembly's reference points, which are numbered apart from the part's nodes."""
    keywords = [card.keyword for card in cards]
    if max(keywords.count("PART"), keywords.count("INSTANCE")) > 1:
        raise InputError(
            "it has several parts or instances; merge them into one, with shared nodes"
        )
    for card in cards:
        is_cartesian = card.keyword != "NODE" or card.options.get("SYSTEM", "R").upper() == "R"
        if (
            card.keyword in _GENERATORS
            or not is_cartesian
            or (card.keyword == "SYSTEM" and card.rows)
        ):
            raise InputError(
                f"its *{card.keyword} generates or moves cells, which is not supported; export the"
                " mesh with every node in x, y, z and every element listed"
            )
    end = keywords.index("END INSTANCE") if "END INSTANCE" in keywords else len(cards)
    return cards[:end] + [card for card in cards[end:] if card.keyword not in ("NODE", "ELEMENT")]


def _vector(words: list[str]) -> list[float]:
    if len(words) < 2:
        raise cut_short("inside a node")
    return [float(word or 0) for word in (*words, "")[:3]]


def _shift(cards: list[_Card]) -> list[float]:
    rows = [row for card in cards if card.keyword == "INSTANCE" for row in card.rows]
    if len(rows) > 1 and float(rows[1][-1]) != 0:
        raise InputError("its instance is rotated; write the file without parts and assemblies")
    return _vector(rows[0]) if rows else [0, 0, 0]


def _shape(kind: str) -> tuple[str, int]:
    if beam := re.match(r"B[23]([123])", kind):
        return "line", 3 if beam[1] == "2" else 2
    for family, shapes in _FAMILIES.items():
        if (found := re.match(rf"(?:{family})(10|15|20|\d)", kind)) and int(found[1]) in shapes:
            return shapes[int(found[1])], int(found[1])
    raise InputError(
        f"it has elements of type {quoted(kind)}; export only the solid, plane or shell elements"
    )


def _elements(card: _Card) -> tuple[str, Array, Array]:
    """Their shape, their labels and those of their nodes."""
    (shape, count), words = _shape(card.options.get("TYPE", "").upper()), card.words
    if any(len(row) > count + 1 for row in card.rows):
        raise InputError(
            f"an element of type {card.options['TYPE']} lists more than {count} nodes; export it at"
            " first order, or as Gmsh .msh"
        )
    if len(words) % (count + 1):
        raise cut_short("inside an element")
    table = np.array(words, dtype=int).reshape(-1, count + 1)
    # A second-order line has its middle node in the middle.
    nodes = table[:, [1, 3, 2]] if (shape, count) == ("line", 3) else table[:, 1:]
    return shape, table[:, 0], nodes


def _element_sets(cards: list[_Card]) -> dict[str, list[int]]:
    """A name, in any letter case, may be given again to add to its set."""
    spellings: dict[str, str] = {}
    sets: dict[str, list[int]] = {}
    for card in cards:
        if card.keyword not in ("ELEMENT", "ELSET") or not (name := card.options.get("ELSET")):
            continue
        members = sets.setdefault(spellings.setdefault(name.upper(), name), [])
        if card.keyword == "ELEMENT":
            members += _elements(card)[1].tolist()
        elif "GENERATE" in card.options:
            for first, last, *step in card.rows:
                members += range(int(first), int(last) + 1, int(step[0]) if step else 1)
        else:
            for word in card.words:
                # In an assembly, a member goes by instance.member.
                own = word if word.upper() in spellings else word.rpartition(".")[2]
                members += [int(own)] if own.isdecimal() else sets[spellings[own.upper()]]
    return sets
