"""An expression as text, in Python's syntax."""

from typing import NamedTuple

from .nodes import Node, Number, in_order

_SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(5)
_INFIX = {
    "add": (" + ", _SUM),
    "subtract": (" - ", _SUM),
    "multiply": ("*", _PRODUCT),
    "divide": ("/", _PRODUCT),
}
_LONGEST_PART = 2000


class _Text(NamedTuple):
    text: str
    level: int

    def within(self, least: int) -> str:
        return self.text if self.level >= least else f"({self.text})"


def printed(expression: Node) -> str:
    """Long parts are given names first (t1 = ...; ), since a repeated one may double each time."""
    texts: dict[Node, _Text] = {}
    definitions: list[str] = []
    for node in in_order([expression]):
        if polar := _polar(node):
            name, argument = polar
            texts[node] = _Text(f"{name}({texts[argument].text})", _ATOM)
        else:
            texts[node] = _text(node, [texts[argument] for argument in node.arguments])
        if len(texts[node].text) > _LONGEST_PART and node is not expression:
            name = f"t{len(definitions) + 1}"
            definitions.append(f"{name} = {texts[node].text}")
            texts[node] = _Text(name, _ATOM)
    return "; ".join([*definitions, texts[expression].text])


def _polar(node: Node) -> tuple[str, Node] | None:
    """The modulus or the angle of a complex z is held in terms of its parts, and shown with z."""
    match node.operation, [argument.operation for argument in node.arguments]:
        case ("hypot", ["real", "imag"]) | ("atan2", ["imag", "real"]):
            first, second = (argument.arguments[0] for argument in node.arguments)
            if first is second:
                return "absolute" if node.operation == "hypot" else "arg", first
    return None


def _digits(value: complex) -> str:
    real, imaginary = (repr(part).removesuffix(".0") for part in (value.real, value.imag))
    if not value.imag:
        return real
    if not value.real:
        return f"{imaginary}j"
    return f"{real} {'+' if value.imag > 0 else '-'} {imaginary.removeprefix('-')}j"


def _number(number: Number) -> _Text:
    text = number.spelling or _digits(number.value)
    if " " in text:
        return _Text(text, _SUM)
    if "*" in text or "/" in text:
        return _Text(text, _PRODUCT)
    return _Text(text, _SIGNED if text.startswith("-") else _ATOM)


def _text(node: Node, parts: list[_Text]) -> _Text:
    match node.operation:
        case "number":
            return _number(node.leaf)
        case "coordinate":
            return _Text(node.leaf.name, _ATOM)
        case "piece":
            return _Text("", _ATOM)
        case "negative":
            return _Text(f"-{parts[0].within(_POWER)}", _SIGNED)
        case "power":
            return _Text(f"{parts[0].within(_ATOM)}**{parts[1].within(_ATOM)}", _POWER)
        case "by_region":
            pieces = zip(node.arguments[0].leaf.names, parts[1:], strict=True)
            table = ", ".join(f"{name!r}: {part.text}" for name, part in pieces)
            return _Text(f"{{{table}}}", _ATOM)
        case name if name in _INFIX:
            sign, level = _INFIX[name]
            return _Text(f"{parts[0].within(level)}{sign}{parts[1].within(level + 1)}", level)
        case name:
            return _Text(f"{name}({', '.join(part.text for part in parts)})", _ATOM)
