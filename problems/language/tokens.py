"""Split an expression, as people type or paste it, into numbers, names and operators."""

import re
import unicodedata
from typing import NamedTuple

from ..errors import InputError

MAX_LENGTH = 10_000

_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "‐": "-", "‑": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/"}
    | {"≤": "<=", "≥": ">=", "π": " pi ", "√": " sqrt", "\u200b": "", "\ufeff": ""}
)
RAISED_LETTERS = "ʰ-ʸˠ-ˤᴬ-ᵡᶛ-ᶿⁱⁿ"
_RAISED = f"⁰¹²³⁴-⁹⁺⁻⁽⁾{RAISED_LETTERS}"
# Raised letters alone, after a name, may be a label, as in Tⁱⁿ. Any other raised run is a power.
_POWER = re.compile(
    rf"(?<![{_RAISED}])(?!(?<=[^\W\dπ])[{RAISED_LETTERS}]+(?![{_RAISED}]))[{_RAISED}]+"
)
# Put on the line, a label would become a factor, and the index of k₋₁ a difference.
_ON_THE_LINE = re.compile(f"[^{RAISED_LETTERS}₊₋₍₎]+")
_LIBRARY = r"(?:(?:np|numpy|jnp|torch|[mM]ath|sympy|sym|sp|scipy|special|ufl)\.)+|std::"
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+(?:\.(?![*/^]|and\.|or\.))?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
    r"(?:[jJ](?!\w))?)"
    rf"|(?:{_LIBRARY})(?P<builtin>[^\W\d]\w*)|(?P<name>[^\W\d]\w*)"
    r"|(?P<operator>\.?\*\*|<=|>=|&&|\|\||\.[*/^]|(?i:\.and\.|\.or\.)|[-+*/^(),<>&|\[\]]))"
)
_OPERATORS = {
    **{"**": "^", ".**": "^", ".^": "^", ".*": "*", "./": "/"},
    **dict.fromkeys(["and", "&", "&&", ".and."], "and"),
    **dict.fromkeys(["or", "|", "||", ".or."], "or"),
}
_HINTS = {
    **dict.fromkeys("{}", "use round brackets"),
    **dict.fromkeys("?:", "for condition ? a : b write where(condition, a, b)"),
    **dict.fromkeys("!~", "there is no factorial and no 'not'; conditions use <, <=, > or >="),
    **dict.fromkeys("₊₋₍₎", "a name holds only letters, digits and _"),
    "=": "write only the right-hand side; conditions use <, <=, > or >=",
    ".": "write functions with no prefix, as sin(x)",
    "%": "for a remainder write mod(a, b), which has the sign of b",
    "°": "angles are in radians; for 30° write (30*pi/180)",
    "\\": "write plain text, not LaTeX, as in sin(pi*x)",
}


class Token(NamedTuple):
    kind: str  # number, name, builtin (a name after np. or the like), operator or end
    text: str
    typed: str = ""
    start: int = 0  # in the normalised text


def normalised(text: str) -> str:
    """The text with typographic signs and superscripts replaced by their ASCII spelling."""
    text = _POWER.sub(lambda power: f"^({plain(power[0])})", text)
    return _ON_THE_LINE.sub(lambda part: plain(part[0]), text).translate(_SIGNS).strip()


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text)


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
        word = typed = match[kind]
        if typed.lower() in _OPERATORS:
            kind, word = "operator", _OPERATORS[typed.lower()]
        elif kind == "number":
            word = typed.lower().replace("d", "e")
        tokens.append(Token(kind, word, typed, match.end() - len(typed)))
        position = match.end()
    return [*tokens, Token("end", "")]
