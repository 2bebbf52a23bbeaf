import csv
import html
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pypdf
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ogabench
from ogabench.reports.sections.typst_math import can_break, typeset
from ogabench.reports.spreadsheet import defused, restored

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format-1" / "results"


def pdf_text(path):
    return "".join("".join(page.extract_text() for page in pypdf.PdfReader(path).pages).split())


def read_table(folder, name):
    return pd.read_csv(next(folder.glob(f"tables/*{name}.csv")))


def test_text_stays_text(sweep, hostile):
    page = (sweep.folder / "report.html").read_text()
    assert hostile in html.unescape(page)
    assert "<script>alert" not in page
    typed = "".join(hostile.split())
    assert typed + "Λόγος" in pdf_text(sweep.folder / "report.pdf")
    assert all(typed in pdf_text(path) for path in sweep.folder.glob("figures/*.pdf"))
    assert sweep.frame["problem"][0] == hostile
    for path in [sweep.folder / "results.csv", *sweep.folder.glob("tables/*.csv")]:
        cells = [
            cell for row in csv.reader(path.read_text("utf-8-sig").splitlines()) for cell in row
        ]
        assert not any(cell.startswith(("=", "+", "@")) for cell in cells)


@given(st.text("'=+-@ \tab", max_size=5))
def test_the_spreadsheet_guard_is_reversible(text):
    assert restored(defused(text)) == text
    assert not defused(text).lstrip().startswith(tuple("=+-@"))


def test_seeds_are_pooled_and_the_sweep_is_shown(sweep):
    network = sweep.frame.query("solver == 'oga' and size == 16 and case == 'k=5'")
    assert network["h1"].nunique() == 3
    table = read_table(sweep.folder, "sweep-k")
    assert table["H¹ error"][1] == pytest.approx(network["h1"].median())
    assert read_table(sweep.folder, "k-5-results")["runs"].tolist() == [3, 3, 1, 1]
    assert list(sweep.folder.glob("figures/*sweep-k.png"))


def compile_latex(engine, folder, tables, preamble):
    if not shutil.which(engine):
        pytest.skip(f"{engine} is not installed")
    inputs = "".join(f"\\input{{{path}}}\\clearpage\n" for path in tables)
    source = f"\\documentclass{{article}}{preamble}\\begin{{document}}\n{inputs}\\end{{document}}"
    (folder / "all.tex").write_text(source)
    done = subprocess.run(
        [engine, "-halt-on-error", "-interaction=batchmode", "all.tex"], cwd=folder
    )
    log = (folder / "all.log").read_text(errors="replace")
    assert done.returncode == 0, log[-2000:]
    assert "Overfull \\hbox" not in log
    return pdf_text(folder / "all.pdf")


def test_latex_prints_names_as_typed(sweep, hostile, tmp_path):
    preamble = r"\usepackage{booktabs,graphicx,fontspec}\setmainfont{DejaVu Serif}"
    text = compile_latex("lualatex", tmp_path, sweep.folder.glob("tables/*.tex"), preamble)
    assert "".join(hostile.split()) in text


def test_reproduce_writes_the_papers_tables_and_claims(cli, tmp_path):
    status, output, _ = cli("reproduce", "--quick", "--only", "example3", "--out", "paper")
    folder = tmp_path / "paper"
    assert status == 0
    assert "Do its tables reproduce? Yes." in " ".join(output.split())
    table = read_table(folder, "paper-4.7")
    assert table["printed"][0] == 1.508e-02
    assert table["ratio"][0] == pytest.approx(table["L² error"][0] / 1.508e-02)
    assert table["verdict"].tolist() == ["agrees"] * 3 + ["skipped"] * 2
    assert read_table(folder, "claims-dictionary")["ratio"].min() > 2
    assert read_table(folder, "claims-load")["ratio"].min() < 0.7
    cases = ["example3-c-1", "example3-c-1e6"]
    tables = ["summary", "flagged-rows", "environment", "options", "claims-degree"]
    tables += [f"paper-4.{number}" for number in range(7, 11)]
    tables += [f"{c}-{k}" for c in cases for k in ("winners", "orders", "matched-dof", "results")]
    figures = [f"{case}-{kind}" for case in cases for kind in ("dof", "seconds", "fields")]
    assert {path.stem for path in folder.glob("tables/*.tex")} >= set(tables)
    assert {path.stem for path in folder.glob("figures/*.pdf")} >= set(figures)
    # The whole paper's 11 cases must fit in 5 MB, once the figures' PDFs have given way to links.
    page = re.sub('data:application/pdf[^"]*', "", (folder / "report.html").read_text())
    assert len(page.encode()) / len(cases) < 5e6 / 11
    assert "Whatthepaper'sclaimsreston" in pdf_text(folder / "report.pdf")
    assert "1.508e-02" in compile_latex(
        "pdflatex", tmp_path, folder.glob("tables/*.tex"), r"\usepackage{booktabs,graphicx}"
    )


@pytest.fixture
def edited(tmp_path):
    """The fixture folder, with its results changed by a function of the frame."""

    def edit(change):
        folder = shutil.copytree(FIXTURE, tmp_path / "results")
        change(pd.read_csv(folder / "results.csv")).to_csv(folder / "results.csv", index=False)
        return folder

    return edit


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda frame: frame.head(1), "no comparison"),
        (lambda frame: frame.assign(l2=0.0, h1=0.0), "every error is zero"),
        (
            lambda frame: frame.assign(l2=0.0, h1=frame["h1"] * (frame["solver"] == "oga")),
            "down to rounding",
        ),
        (
            lambda frame: frame.assign(status="failed", message="no luck", l2=None, h1=None),
            "no luck",
        ),
        (lambda frame: frame.assign(status=["ok", "failed"] * 3, field="gone.npz"), "3 failed"),
    ],
)
def test_odd_results_still_give_a_report(edited, change, expected):
    folder = edited(change)
    ogabench.report(folder)
    text = pdf_text(folder / "report.pdf")
    assert expected.replace(" ", "") in text
    assert not re.search(
        r"\b(nan|inf|None)\b|<NA>", pypdf.PdfReader(folder / "report.pdf").pages[0].extract_text()
    )


@pytest.mark.parametrize(
    ("change", "hint"),
    [
        (lambda frame: frame.drop(columns="h1"), "column 'h1' is missing"),
        (lambda frame: frame.assign(l2="many"), "line 2: l2"),
        (lambda frame: frame.assign(h1=None), "line 2: h1"),
        (lambda frame: frame.head(0), "no rows"),
        (lambda frame: frame.assign(problem="other"), "study.json lacks"),
    ],
)
def test_damaged_results_get_a_clear_error(cli, edited, change, hint):
    status, _, error = cli("report", edited(change))
    assert (status, error.count("\n")) == (2, 1)
    assert hint in error


def test_formats_are_chosen_and_an_edited_table_survives(edited):
    folder = edited(lambda frame: frame)
    ogabench.report(folder, "md")
    assert not list(folder.glob("report.*")) + list(folder.glob("tables/*.tex"))
    (folder / "tables" / "summary.md").write_text("my wording")
    ogabench.report(folder, "md")
    assert [path.read_text() for path in folder.glob("tables/summary.edited-*")] == ["my wording"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x**2/4", "-frac(x^(2), 4)"),
        ("(x - 1)*(y + 2)", "(x - 1) (y + 2)"),
        ("(-x + 1)*y", "(-x + 1) y"),
        ("-(x + 1)*y", "-(x + 1) y"),
        ("x - (y - 1)", "x - (y - 1)"),
        ("(-2)**x", "(-2)^(x)"),
        ("-1000000", "-10^(6)"),
        (
            "where(less(x, 0), 1, where(y, 2, 3))",
            'lr(cases(1 & quad "if " x < 0, 2 & quad "else if " y != 0, 3 & quad "otherwise"))',
        ),
        ("__import__('os')", None),
        ("x.y", None),
    ],
)
def test_formulas_keep_their_meaning(text, expected):
    assert typeset(text) == expected


def test_a_long_formula_breaks_unless_one_piece_of_it_is_long():
    terms = " + ".join(f"(x{axis} - 1/2)**2" for axis in range(1, 11))
    assert can_break(typeset(f"exp({terms})"))
    assert not can_break(typeset(f"1 / ({terms})"))
    assert not can_break(typeset(f"sqrt({terms})"))
