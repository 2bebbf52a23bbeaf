"""The statement of a problem, in words and equations."""

import re
from collections.abc import Iterator
from typing import Any

from ..document import Block, Formula, Paragraph
from .typst_math import typeset, typeset_number, typeset_text

_LONGEST, _LONGEST_IN_MATRIX = 400, 60


def _math(text: str | None) -> str:
    if text is None:
        return '"a Python function"'
    return (typeset(text) if len(text) <= _LONGEST else None) or '"see study.json"'


def statement_blocks(problem: dict[str, Any]) -> Iterator[Block]:
    if problem["description"]:
        yield Paragraph(problem["description"])
    dim, bounds = problem["dim"], problem["bounds"]
    sides = [f"({typeset_number(low)}, {typeset_number(high)})" for low, high in bounds]
    box = f"{sides[0]}^({dim})" if dim > 1 and len(set(sides)) == 1 else " times ".join(sides)
    relation = "subset" if problem["mesh_cells"] else "="
    b = problem.get("b")  # older folders lack the key
    term, plain_term = (" + b dot nabla u", " + b . grad u") if b else ("", "")
    yield Formula(
        f'-nabla dot (A nabla u){term} + c u = f quad "in" quad Omega {relation} {box}',
        f"-div(A grad u){plain_term} + c u = f within {bounds}",
    )
    A, long_entries = _diffusion(problem["A"], dim)
    yield Formula(
        f"A = {A}, wide c = {_math(problem['c'])}", f"A = {problem['A']}, c = {problem['c']}"
    )
    yield from long_entries
    if b:
        components = ", ".join(map(_math, b))
        yield Formula(f"b = ({components})" if dim > 1 else f"b = {components}", f"b = {b}")
    if problem["has_exact"]:
        yield Formula(f"u = {_math(problem['exact'])}", f"u = {problem['exact']}")
    if not problem["f_is_derived"]:
        yield Formula(f"f = {_math(problem['f'])}", f"f = {problem['f']}")
    yield from _boundary(problem["boundary"])

    facts = []
    if problem.get("is_complex"):
        facts.append("The problem is complex, and i is the imaginary unit.")
    if problem["mesh_cells"]:
        facts.append(
            f"Ω is a mesh of {problem['mesh_cells']:,}"
            f" {('intervals', 'triangles', 'tetrahedra')[dim - 1]}."
        )
    derived = ["source f"] if problem["f_is_derived"] else []
    if any(part["value_is_derived"] for part in problem["boundary"]):
        derived.append("boundary data g")
    if derived:
        facts.append(
            f"The {' and the '.join(derived)} {'are' if len(derived) > 1 else 'is'} computed from"
            " the exact solution u."
        )
    yield Paragraph(" ".join(facts))
    if problem["notes"]:
        notes = re.sub(r" -(?=\d)", " −", "; ".join(problem["notes"]))
        yield Paragraph(f"Checks made before solving: {notes}.", "note")
    for warning in problem["warnings"]:
        yield Paragraph(f"Warning: {warning}.", "warning")


def _diffusion(texts: list[str | None], dim: int) -> tuple[str, list[Formula]]:
    """A matrix names its long entries, which follow it, or it would shrink past reading."""
    if len(texts) == 1:
        return _math(texts[0]), []
    entries, long_entries = [], []
    for index, text in enumerate(texts):
        entry = _math(text)
        if text and len(text) > _LONGEST_IN_MATRIX:
            row, column = index // dim + 1, index % dim + 1
            symbol = f"a_({row} {column})"
            long_entries.append(Formula(f"{symbol} = {entry}", f"A[{row}, {column}] = {text}"))
            entry = symbol
        entries.append(entry)
    rows = "; ".join(", ".join(entries[i : i + dim]) for i in range(0, len(entries), dim))
    return f"mat({rows})", long_entries


def _boundary(parts: list[dict[str, Any]]) -> Iterator[Formula]:
    for part in parts:
        left = "u" if part["type"] == "dirichlet" else "A nabla u dot n"
        if part["type"] == "robin":
            alpha = _math(part["alpha"])
            factor = alpha if alpha.replace(".", "").isdecimal() else f"({alpha})"
            left += " + u" if alpha == "1" else f" + {factor} u"
        right = "g" if part["value_is_derived"] else _math(part["value"])
        place = f'"on" {typeset_text(part["name"])}'
        if part["name"] == "default":
            place = '"on" partial Omega' if len(parts) == 1 else '"on the rest of" partial Omega'
        value = "g" if part["value_is_derived"] else part["value"]
        yield Formula(
            f"{left} = {right} quad {place}", f"{part['type']} on {part['name']}, with data {value}"
        )
