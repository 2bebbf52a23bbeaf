"""Page 1 of `reproduce`, on made-up runs whose answers are known."""

import io

import pypdf
import pytest

from ogabench.paper.printed import REASONS, printed_rows
from ogabench.reports.document import Figure
from ogabench.reports.figures.rendering import draw_all
from ogabench.reports.formats.pdf import as_pdf
from ogabench.reports.outline import compose


@pytest.fixture
def reproduction(study_of):
    """Each printed error is met. In verdicts, the network's is 10 times smaller than P2's.

    The spectral method's is `strength` times smaller again, and it is the quickest by far.
    """

    def make(change=lambda row: {}, only=None, strength=100):
        printed = [row for row in printed_rows() if only in (None, row["problem"])]
        rows = []
        for row in printed:
            row["bands"]["h1"].insert(0, (1, 1, ""))  # no real run meets Example 5's H1 errors
            own = {
                key: row[key] for key in ("problem", "case", "solver", "size", "table", "l2", "h1")
            }
            own |= {"label": f"{row['solver']} (paper)", "dof": row["size"], "seconds": row["size"]}
            constant = {"oga": 0.1, "fem-p2": 1, "fem-p1": 2}[row["solver"]]
            rows.append(own | {"unit_free_error": constant / row["size"]})
            if row["solver"] == "oga":
                rival = {"solver": "spectral", "label": "spectral", "table": "", "seconds": 1e-3}
                rows.append(own | rival | {"unit_free_error": constant / strength / row["size"]})
        rows = [row | change(row) for row in rows]
        paper = {"rows": printed, "reasons": REASONS}
        return study_of(rows, {"spectral": {"kind": "spectral"}}, paper=paper)

    return make


def as_found(row):
    """As in a real run, where P2's errors on Example 5 are a third of the printed ones."""
    if row["problem"] == "example5" and row["solver"] == "fem-p2":
        return {"l2": row["l2"] / 3}
    return {}


def test_the_three_questions_are_answered_in_order(reproduction, first_page):
    words, _ = first_page(reproduction(as_found))
    expected = [
        "What the paper claims.",
        "Do its tables reproduce? Yes for Examples 1 to 4, but not for Example 5.",
        "all 216 recomputed errors agree",
        "12 of the 44 recomputed errors differ, for this reason. Its solution is not unique",
        "Does the network beat the paper's P1 and P2? Yes.",
        "on all 8 problems where the paper compares them, by a factor of 10.",
        "Is it the best method here? No.",
        "more accurate than the network on all 10 problems, by a factor of 100.",
        "a classical method is quicker on all 10 problems",
    ]
    places = [words.index(sentence) for sentence in expected]
    assert places == sorted(places)


def failing(**columns):
    return lambda row: {"status": "failed"} if columns.items() <= row.items() else {}


def quick(row):
    return {"status": "skipped"} if row["size"] > 64 else {}


@pytest.mark.parametrize(
    ("arguments", "said", "unsaid"),
    [
        (
            {"change": quick},
            ["reproduce? Yes.", "This run left out 84 printed", "stops at 64 of the paper's 256"],
            [],
        ),
        (
            {"only": "example1"},
            ["covers only Example 1", "P2? This run cannot tell. The paper has no finite"],
            ["Example 5", "finite elements within"],
        ),
        ({"only": "example5", "change": as_found}, ["reproduce? Only in part."], ["agree with"]),
        (
            {"change": lambda row: {"l2": 7 * row["l2"]} if row["table"] == "4.3" else {}},
            ["Yes for Examples 1, 3, 4 and 5, but not for Example 2.", "for no known reason"],
            [],
        ),
        (
            {"change": failing(solver="fem-p2", problem="example3")},
            ["as far as the solves finished", "Yes, where this run can tell.", "6 of the 8"],
            ["all 8"],
        ),
        (
            {"change": failing(solver="oga")},
            ["P2? This run cannot tell.", "here? This run cannot tell."],
            ["more accurate than the paper's", "network within"],
        ),
        ({"change": failing(solver="spectral")}, ["here? This run cannot tell."], ["We added"]),
        ({"change": failing()}, ["reproduce? This run cannot tell."], ["Yes", "No."]),
        (
            {"change": lambda row: {"unit_free_error": 1e-9} if row["table"] == "4.5" else {}},
            ["P2? Only in part.", "less accurate on 1 of the 8"],
            [],
        ),
        ({"strength": 0.5}, ["it is not beaten, but in time it is", "most accurate on all 10"], []),
    ],
)
def test_the_answers_follow_the_results(reproduction, first_page, arguments, said, unsaid):
    words, _ = first_page(reproduction(**arguments))
    assert [text for text in said if text not in words] == []
    assert [text for text in unsaid if text in words] == []


def test_a_troubled_run_still_fits_page_1_and_its_tables_follow(reproduction):
    def change(row):
        failure = failing(solver="fem-p2", problem="example3")(row)
        return as_found(row) | {"cpu_share": 0.5} | failure | quick(row)

    document = compose(reproduction(change))
    document.sections = document.sections[:2]
    assert draw_all(list(document.each(Figure))) == {}
    pages = pypdf.PdfReader(io.BytesIO(as_pdf(document))).pages[:5]
    texts = ["".join(page.extract_text().split()) for page in pages]
    assert all(text in texts[0] for text in ("Figure1:", "machinewasbusy", "Thefailurescome"))
    assert "Table4.1:" in texts[1]
    (last,) = (text for text in texts if "Table4.16:" in text)
    assert "differs(a)" in last
    assert "(a)Herek" in last
