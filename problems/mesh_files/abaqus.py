"""Read an Abaqus input file of one part, with its element sets.

meshio gives a set to the wrong elements, and keeps only the last of several parts or node lists.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, quoted
from .content import NODE_SET, Block, MeshFile, cut_short, decoded, renumbered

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
# The keywords that are read, with their parameters. Abaqus lets both be cut short.
_PARAMETERS = {
    "NODE": ("INPUT", "NSET", "SYSTEM"),
    "ELEMENT": ("ELSET", "INPUT", "TYPE"),
    "ELSET": ("ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED"),
    "INCLUDE": ("INPUT",),
}
_OTHER_KEYWORDS = ("PART", "INSTANCE", "SYSTEM", *_UNUSABLE, *_GENERATORS)
_SHORTEST_KEYWORD = 3
_COMMA_OUTSIDE_QUOTES = re.compile(r',(?=(?:[^"]*"[^"]*")*[^"]*$)')
_FORTRAN_EXPONENT = re.compile(r"[dD]|(?<=[\d.])(?=[-+]\d)")  # as in 1.5D3 and 1.5+3


class _Card(NamedTuple):
    keyword: str
    options: dict[str, str]
    rows: list[list[str]]

    @property
    def words(self) -> list[str]:
        return [word for row in self.rows for word in row if word]


def read_abaqus(path: Path) -> MeshFile:
    cards = _of_the_part(_cards(path))
    nodes = {int(row[0]): row[1:] for c in cards if c.keyword == "NODE" for row in c.rows}
    if not nodes:
        raise InputError("it has no *Node: it is truncated, or not an Abaqus mesh; export it again")
    points = np.array([_vector(words) for words in nodes.values()]) + _shift(cards)
    sets, blocks, seen = _element_sets(cards), [], []
    for card in cards:
        if card.keyword == "ELEMENT" and card.rows:
            shape, labels, corners = _elements(card)
            members = {name: np.flatnonzero(np.isin(labels, ids)) for name, ids in sets.items()}
            groups = {name: found for name, found in members.items() if len(found)}
            seen += labels.tolist()
            blocks.append(Block(shape, corners, groups))
    if sets and len(set(seen)) < len(seen):
        raise InputError("two elements have one number, so its sets are ambiguous; renumber them")
    unusable = {
        name: _UNUSABLE[card.keyword]
        for card in cards
        if card.keyword in _UNUSABLE
        and (name := card.options.get("NSET") or card.options.get("NAME"))
        and name not in sets
    }
    return MeshFile(points, renumbered(blocks, np.array(list(nodes))), unusable)


def _lines(path: Path, depth: int = 0) -> Iterator[str]:
    """With included files in their place, continued keyword lines joined, and no comments."""
    lines: list[str] = []
    for line in map(str.strip, decoded(path.read_bytes()).splitlines()):
        if lines and _continues(lines[-1], line):
            lines[-1] += line
        elif line.strip(", \t\x1a") and not line.startswith("**"):
            lines.append(line)
    for line in lines:
        card = _card(line) if line.startswith("*") else None
        if card is None or card.keyword != "INCLUDE":
            yield line
        if card and card.keyword in _PARAMETERS and "INPUT" in card.options:
            other = path.parent / card.options["INPUT"].replace("\\", "/")
            if not other.is_file():
                raise InputError(f"it includes {other.name}, which is missing; put it beside it")
            if depth == _DEEPEST_INCLUDE:
                raise InputError(f"{other.name} includes itself; export the mesh as one file")
            yield from _lines(other, depth + 1)


def _continues(earlier: str, line: str) -> bool:
    """A keyword line that ends in a comma goes on, but some programs let data follow it."""
    if not (earlier.startswith("*") and earlier.endswith(",") and line[:1].isalpha()):
        return False
    return "=" in line or _in_full(_words(line)[0], _PARAMETERS["ELSET"]) in _PARAMETERS["ELSET"]


def _words(line: str) -> list[str]:
    words = _COMMA_OUTSIDE_QUOTES.split(line) if '"' in line else line.split(",")
    return [word.strip().replace('"', "") for word in words]


def _in_full(word: str, known: Iterable[str], shortest: int = 1) -> str:
    """The one known word that starts so, in capitals and with no spaces; or else the word."""
    word = "".join(word.upper().split())
    matches = [name for name in known if name.startswith(word)]
    return matches[0] if len(matches) == 1 and len(word) >= shortest else word


def _card(line: str) -> _Card:
    first, *words = filter(None, _words(line))
    keyword = _in_full(first[1:], [*_PARAMETERS, *_OTHER_KEYWORDS], _SHORTEST_KEYWORD)
    known = _PARAMETERS.get(keyword, ())
    pairs = (word.partition("=") for word in words)
    options = {_in_full(key, known): value.strip() for key, _, value in pairs}
    if known and (others := sorted(options.keys() - set(known))):
        raise InputError(
            f"the parameter {quoted(others[0])} of *{keyword} is not supported, and may change what"
            f" the lines below it mean; use only {', '.join(known)}"
        )
    return _Card(keyword, options, [])


def _cards(path: Path) -> list[_Card]:
    cards = [_Card("", {}, [])]
    for line in _lines(path):
        if line.startswith("*"):
            cards.append(_card(line))
        elif "<" in line and cards[-1].keyword in _PARAMETERS:
            raise InputError(
                f"{quoted(line)} uses a *Parameter, which is not read; write its value"
            )
        else:
            cards[-1].rows.append(_words(line.rstrip(", \t")))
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
    end = keywords.index("ENDINSTANCE") if "ENDINSTANCE" in keywords else len(cards)
    return cards[:end] + [card for card in cards[end:] if card.keyword not in ("NODE", "ELEMENT")]


def _vector(words: list[str]) -> list[float]:
    """A coordinate that is left out is 0."""
    return [float(_FORTRAN_EXPONENT.sub("e", word) or 0) for word in (*words, "", "", "")[:3]]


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
    """The part and the assembly each have their own names. Where two clash, both get a prefix."""
    part: dict[str, list[int]] = {}  # by the name in capitals, since the case does not count
    assembly: dict[str, list[int]] = {}
    scope, instance, spellings = part, "", dict[str, str]()
    for card in cards:
        if card.keyword == "INSTANCE":
            instance = card.options.get("NAME", "Part")
        elif card.keyword == "ENDINSTANCE":
            scope = assembly
        elif card.keyword in ("ELEMENT", "ELSET") and (name := card.options.get("ELSET")):
            spellings.setdefault(name.upper(), name)
            members = list(_members(card, scope, part, instance))
            scope.setdefault(name.upper(), []).extend(members)  # a name may be given again
    sets = {spellings[key]: members for key, members in (part | assembly).items()}
    for key, name in spellings.items():
        if key in part and key in assembly and set(part[key]) != set(assembly[key]):
            del sets[name]
            sets |= {f"{instance}.{name}": part[key], f"Assembly.{name}": assembly[key]}
    return sets


def _members(
    card: _Card, scope: dict[str, list[int]], part: dict[str, list[int]], instance: str
) -> Iterator[int]:
    """The labels of the part's elements that a card puts in its set."""
    if card.keyword == "ELEMENT":
        yield from _elements(card)[1].tolist()
        return
    words = card.words
    if "GENERATE" in card.options:
        ranges = [[int(word) for word in row if word] for row in card.rows]
        words = [str(n) for first, last, *step in ranges for n in range(first, last + 1, *step)]
    for word in words:
        # The assembly reaches into the part by INSTANCE=, or by writing instance.member.
        member = word.upper().removeprefix(f"{instance.upper()}.")
        source = part if "INSTANCE" in card.options or member != word.upper() else scope
        if member.isdecimal():
            yield from [int(member)] if source is part else []
        elif member in source:
            yield from source[member]
        else:
            raise InputError(
                f"the set {quoted(card.options['ELSET'])} lists {quoted(word)}, which is neither an"
                " element's number nor a set defined above it; correct that line"
            )
