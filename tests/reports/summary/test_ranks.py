"""Ranks and names on the first page, for made-up results whose order is known."""

import sys

import pytest

from ogabench.reports.analysis.curves import cases_of
from ogabench.reports.figures.styles import styles_of
from ogabench.reports.formats.terminal import terminal_text

OWN = {"is_own": True, "summary": "Least squares"}


def rows(label, constant, pace=1.0, dofs=(10, 100), **columns):
    """Errors of constant / dof, in pace * dof seconds."""
    return [
        {"label": label, "size": dof, "dof": dof, "seconds": pace * dof}
        | dict.fromkeys(["l2", "h1", "unit_free_error"], constant / dof)
        | columns
        for dof in dofs
    ]


def rivals(**columns):
    return rows("spectral", 1, **columns) + rows("oga", 4, **columns)


@pytest.mark.parametrize(
    ("mine", "expected"),
    [
        (rows("mine", 2), "it ranks 2nd of 3: its error is 2.0 times larger than that of the best"),
        (rows("mine", 2, 0.1), "ranks 1st of 2: it is about 5.0 times quicker than the next, spec"),
        (rows("mine", 2, 0.5), "1st or 2nd of 2: its time and that of spectral are too close"),
        (rows("mine", 2), "That leaves out oga (ReLU²), which did not reach that error."),
        (rows("mine", 1.02), "At 100 dof, it ranks 1st or 2nd of 3: it is level with spectral."),
        (rows("mine", 2, dofs=(10, 20)), "At 20 dof, it ranks 2nd of 3"),
        (rows("mine", 2, dofs=(900,)), "it has no rank, because no other method has a result at"),
        (rows("mine", 1, 1, dofs=(900,)), "smaller sizes must be run to tell"),
        (rows("mine", 90), "In time, it has no rank, because its error stays above 50%."),
        (rows("mine", 2, unit_free_error=None), "no rank, because none of its errors is known"),
        (rows("mine", 2, status="failed"), "no rank, because each of its solves failed."),
        (rows("mine", 2, status="skipped", message="2D only"), "it was skipped: 2D only."),
    ],
)
def test_where_the_users_solver_ranks(study_of, first_page, mine, expected):
    words, tables = first_page(study_of(rivals() + mine, {"mine": OWN}))
    assert expected in words
    assert tables["methods"][0] == ["mine", "Your own method. Least squares."]


def test_on_many_problems_a_table_gives_each_rank(study_of, first_page):
    data = []
    for problem, constant in {"a": 0.5, "b": 2, "c": 8}.items():
        data += rivals(problem=problem) + rows("mine", constant, problem=problem)
    words, tables = first_page(study_of(data, {"mine": OWN | {"kind": "fixed"}}))
    assert "compared with spectral and oga (ReLU²). At equal dof, it ranks 1st to 3rd" in words
    assert [[row[0], *row[2:4]] for row in tables["ranks"]] == [
        ["a", "1 of 3", "2.0× smaller than spectral"],
        ["b", "2 of 3", "2.0× larger than spectral"],
        ["c", "3 of 3", "8.0× larger than spectral"],
    ]


@pytest.mark.parametrize("labels", [("fem-p1", "fem-p2", "fem-p3"), ("oga-a", "oga-b", "oga-c")])
def test_methods_of_one_kind_are_ranked_too(study_of, first_page, labels):
    data = [row for label, c in zip(labels, (9, 1, 3), strict=True) for row in rows(label, c)]
    words, tables = first_page(study_of(data))
    assert f"{labels[1]} ranks 1st of 3: its error is 3.0 times smaller than" in words
    assert [row[0] for row in tables["rod-ranking"]] == [labels[1], labels[2], labels[0]]


def test_a_joined_study_says_what_an_edit_gained(study_of, first_page):
    data = rows("mine (a)", 4) + rows("spectral (a)", 1) + rows("mine (b)", 2, pace=6)
    series = {"mine (a)": OWN, "mine (b)": OWN}
    saved = study_of(data + rows("spectral (b)", 1), series, caveats=["Two machines."])
    words, _ = first_page(saved)
    assert "mine (b) is more accurate than mine (a): its error is 2.0 times smaller." in words
    assert "mine (a) is about 3.0 times quicker than mine (b)." in words
    assert "ranks 2nd of 3" in words  # the unchanged rival counts once
    assert "Two machines." in words


def test_a_networks_name_says_its_neurons_unless_the_user_named_it(study_of):
    options = {"oga": 2, "oga[power=1]": 1, "oga[power=3,seed=1]": 3, "oga (paper)": 2, "best": 4}
    data = []
    for label, power in options.items():
        data += rows(label, 1, solver="oga", options=f"power={power}")
    (case,) = cases_of(study_of(data, {"best": {"has_own_label": True}}))
    assert [curve.name for curve in case.curves] == [
        *("oga (ReLU²)", "oga (ReLU)", "oga[seed=1] (ReLU³)", "oga (ReLU², paper)", "best")
    ]


@pytest.mark.parametrize("pattern", ["fem-p1 {}", "mine {}", "mine{}"])
def test_each_of_many_series_has_a_style_of_its_own(study_of, pattern):
    cases = cases_of(study_of([row for n in range(20) for row in rows(pattern.format(n), 1)]))
    styles = styles_of(cases).values()
    assert len({(one["color"], one["marker"], one["linestyle"]) for one in styles}) == 20


@pytest.mark.parametrize("width", [40, 80])
@pytest.mark.parametrize("has_every_table", [False, True])
def test_the_summary_fits_the_terminal(study_of, monkeypatch, width, has_every_table):
    label, data = "mine[" + "option=1," * 12 + "]", []
    for problem in ("a", "b", "a-problem-with-a-very-long-name" * 3):
        data += rivals(problem=problem) + rows(label, 2, problem=problem)
    saved = study_of(data, {label: OWN, "oga": OWN})
    piped = terminal_text(saved, has_every_table)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", str(width))
    text = terminal_text(saved, has_every_table)
    assert max(map(len, text.splitlines())) <= width
    assert text.count("2 of 3") == piped.count("2 of 3") >= 3
    assert any(label in line and line.count("2 of 3") for line in piped.splitlines())
