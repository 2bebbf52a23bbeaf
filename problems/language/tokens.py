"""Split an expression, as people type it, into numbers, names and operators."""

import re
import unicodedata
from typing import NamedTuple

from ..errors import InputError

MAX_LENGTH = 10_000

_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "‐": "-", "‑": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/"}
    | {"≤": "<=", "≥": ">=", "π": " pi ", "√": " sqrt", "\u200b": "", "\ufeff": ""}
)
_SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<operator>\*\*|<=|>=|[-+*/^(),<>&|]))"
)
_HINTS = {
    **dict.fromkeys("[]{}", "use round brackets"),
    "=": "write only the right-hand side; conditions use <, <=, > or >=",
    ".": "write functions with no prefix, as sin(x), and powers as x^2",
    "\\": "write plain text, not LaTeX, as in sin(pi*x)",
}


class Token(NamedTuple):
    kind: str
    text: str


END = Token("end", "")


def normalised(text: str) -> str:
    """The text with typographic signs and superscripts replaced by their ASCII spelling."""
    text = _SUPERSCRIPT.sub(lambda power: f"^({power[0]})", text)
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()


def tokenize(text: str) -> list[Token]:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than {MAX_LENGTH} characters; shorten it")
    text = normalised(text)
    tokens, position = [], 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            character = text[position:].lstrip()[0]
            hint = _HINTS.get(character, "use numbers, names, + - * / ^ and round brackets")
            raise InputError(f"the character {character!r} is not allowed; {hint}")
        kind = str(match.lastgroup)
        word = {"**": "^", "&": "and", "|": "or"}.get(match[kind], match[kind])
        if word.lower() in ("and", "or"):
            kind, word = "operator", word.lower()
        tokens.append(Token(kind, word))
        position = match.end()
    return [*tokens, END]
