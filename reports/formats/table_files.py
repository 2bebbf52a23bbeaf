"""A table as CSV, as Markdown and as booktabs LaTeX."""

import csv
import io
import re
import unicodedata

from ..document import MISSING, Table
from ..spreadsheet import defused

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
    " upsilon phi chi psi omega"
)
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"


def _greek_letter(command: str) -> str:
    size = "CAPITAL" if command[0].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {size} LETTER {command.replace('mbda', 'mda')}")


_LATEX = {
    **{character: "\\" + character for character in "#$%&_{}"},
    # Unbraced, these would extend a \\ before them.
    **{character: "{" + character + "}" for character in "[]*"},
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}",
    "×": r"$\times$", "≈": r"$\approx$", "≥": r"$\geq$", "−": "$-$", "–": "--", "†": r"\dag{}",
    "≤": r"$\leq$", "·": r"$\cdot$",
    **{_greek_letter(name): f"$\\{name}$" for name in f"{_GREEK} {_CAPITALS}".split()},
}  # fmt: skip
_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = dict(zip(_RAISED, ["$-$", *"0123456789"], strict=True))
_LONGEST_UNWRAPPED = 45
_MOST_ROWS_A_FLOAT = 40


def as_csv(table: Table) -> str:
    """Numbers are at full precision; a mark (≈, ≥, ≤, † or a range) gets a column of its own."""
    grid = table.saved
    columns: list[list[str]] = []
    for index, name in enumerate(grid.heads):
        cells = [row[index] for row in grid.rows]
        values = [
            ("" if cell == MISSING else defused(cell.typed or cell.text))
            if cell.value is None
            else repr(float(cell.value)).removesuffix(".0")
            for cell in cells
        ]
        columns.append([defused(name), *values])
        if any(marks := [cell.mark for cell in cells]):
            columns.append([defused(f"{name} (mark)"), *marks])
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(zip(*columns, strict=True))
    return text.getvalue()


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$#&~])", r"\\\1", " ".join(text.split()))


def as_markdown(table: Table) -> str:
    grid = table.shown
    lines = [
        map(_markdown, grid.heads),
        ["--:" if is_numeric else ":--" for is_numeric in grid.is_numeric],
        *([_markdown(cell.text) for cell in row] for row in grid.rows),
    ]
    body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return "\n\n".join(filter(None, [_markdown(table.caption), body, _markdown(table.note)])) + "\n"


def latex_text(text: str) -> str:
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    # A lone Greek letter is a symbol; several in a row are a word, and stay as typed.
    pieces = re.findall(rf"[\u0370-\u03ff]{{2,}}|[{_RAISED}]+|.", text)
    return "".join(_latex_piece(piece, has_dashes="--" in text) for piece in pieces)


def _latex_piece(piece: str, has_dashes: bool) -> str:
    if piece[0] in _RAISED:
        return rf"\textsuperscript{{{''.join(_LOWERED[sign] for sign in piece)}}}"
    if piece == "-" and has_dashes:
        return r"-\kern0pt{}"
    return _LATEX.get(piece, piece)


def as_latex(table: Table) -> str:
    """Floats for \\input. A table wider than the line is scaled down; a long one is continued."""
    grid = table.shown
    widths = [max(len(row[i].text) for row in grid.rows) for i in range(len(grid.heads))]
    layout = "".join(
        "r" if is_numeric else "l" if width <= _LONGEST_UNWRAPPED else r"p{0.45\linewidth}"
        for is_numeric, width in zip(grid.is_numeric, widths, strict=True)
    )
    lines = []
    for start in range(0, len(grid.rows), _MOST_ROWS_A_FLOAT):
        rows = grid.rows[start : start + _MOST_ROWS_A_FLOAT]
        caption = f"{table.caption} (Continued.)" if start else table.caption
        lines += [
            r"\begin{table}[htbp]",
            r"\centering\small",
            rf"\caption{{{latex_text(caption)}}}",
        ]
        if start == 0:
            lines.append(rf"\label{{tab:{table.name}}}")
        lines += [
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{layout}}}",
            r"\toprule",
            " & ".join(map(latex_text, grid.heads)) + r" \\",
            r"\midrule",
            *(" & ".join(latex_text(cell.text) for cell in row) + r" \\" for row in rows),
            r"\bottomrule",
            r"\end{tabular}}",
        ]
        if table.note.strip():
            lines.append(rf"\par\smallskip{{\footnotesize {latex_text(table.note)}\par}}")
        lines.append(r"\end{table}")
    body = "\n".join(lines) + "\n"
    needs = r"% Needs \usepackage{booktabs,graphicx}."
    if any(ord(character) > 0x17F for character in body):
        needs += " For its non-Latin letters, use XeLaTeX or LuaLaTeX and a font that has them."
    # Without graphicx the table is simply not scaled.
    return f"{needs}\n\\providecommand{{\\resizebox}}[3]{{#3}}\n{body}"
