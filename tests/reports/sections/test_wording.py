"""What the report says of made-up results whose answers are known. Nothing is drawn."""

import json

import pandas as pd
import pytest

import ogabench
from ogabench.reports.analysis.curves import cases_of
from ogabench.reports.analysis.rankings import accuracy_ranking
from ogabench.reports.document import Figure, Paragraph, Table
from ogabench.reports.folder_reader import Saved
from ogabench.reports.headings import heading
from ogabench.reports.outline import compose
from ogabench.reports.sections.statement import statement_blocks


def words(folder):
    return " ".join(block.text for block in compose(Saved.read(folder)).each(Paragraph))


def cells(folder, name):
    (table,) = (one for one in compose(Saved.read(folder)).each(Table) if one.name == name)
    return [[cell.text for cell in row] for row in table.shown.rows]


def alike(frame, slower=1.0, **columns):
    """Both solvers get errors of 1/dof, in a solution of norm 1, and oga is so much slower."""
    dof = frame.groupby(["case", "solver"]).cumcount().map({0: 5, 1: 50, 2: 500})
    seconds = dof * frame["solver"].map({"oga": slower, "fem-p2": 1.0})
    return frame.assign(
        dof=dof, l2=0, h1=1 / dof, unit_free_error=1 / dof, seconds=seconds, **columns
    )


@pytest.mark.parametrize(
    ("slower", "columns", "expected"),
    [
        (7.3, {"seconds_spread": 0.02}, "fem-p2 is 7.3 times quicker than oga (ReLU²)"),
        (7.3, {"seconds_spread": 0.15}, "is about 7 times"),
        (7.3, {}, "is about 7 times"),
        (7.3, {"seconds_spread": 1.0}, "is 3.6 to 15 times"),
        (7.3, {"seconds_spread": 0.02, "cpu_share": 0.5}, "is 1.8 to 29 times"),
        (1.5, {"seconds_spread": 0.6}, "are too close to call"),
        (0.1, {"seconds_spread": 0.02}, "oga (ReLU²) is 10 times quicker than fem-p2"),
    ],
)
def test_a_verdict_on_time_is_as_precise_as_the_timings(made_up, slower, columns, expected):
    text = words(made_up([1], lambda frame: alike(frame, slower, **columns)))
    assert expected in text
    assert ("The machine was busy" in text) == ("cpu_share" in columns)


def test_times_are_upper_bounds_unless_the_solver_says_that_they_are_its_own(old_folder):
    assert "For oga, one greedy run gives every size" in words(old_folder)
    study = json.loads((old_folder / "study.json").read_text())
    study["series"][0]["times_are_own"] = True
    (old_folder / "study.json").write_text(json.dumps(study))
    assert "upper bounds" not in words(old_folder)


@pytest.mark.parametrize(("peclet", "options"), [(0.9, ""), (12, ""), (12, "supg=true")])
def test_a_mesh_peclet_number_above_1_is_pointed_out(made_up, peclet, options):
    def change(frame):
        frame.loc[frame["solver"] == "fem-p2", ["details", "options"]] = f"peclet={peclet}", options
        return frame

    text = words(made_up([1], change))
    assert ("above 1 for fem-p2 (up to 12, at every size)" in text) == (peclet > 1)
    assert ("may oscillate" in text) == (peclet > 1 and not options)


def test_a_sweep_gives_the_dof_and_time_to_a_relative_error(made_up):
    def change(frame):
        frame = alike(frame, slower=3)
        frame.loc[frame["case"] == "k=20", ["h1", "unit_free_error"]] *= 0.4
        return frame

    assert cells(made_up([10, 20], change), "rod-sweep-k-cost")[:2] == [
        [
            "oga (ReLU²)",
            "10",
            "about 10",
            "about 30",
            "about 100",
            "about 300",
            "not reached",
            "not reached",
        ],
        [
            "oga (ReLU²)",
            "20",
            "at most 5",
            "at most 15",
            "about 40",
            "about 120",
            "about 400",
            "about 1,200",
        ],
    ]


def test_a_line_of_a_sweep_keeps_one_size_though_one_case_ran_more(made_up):
    folder = made_up([10, 20], lambda frame: frame.query("not (case == 'k=10' and size == 16)"))
    assert [row[:3] for row in cells(folder, "rod-sweep-k")[:2]] == [
        ["oga (ReLU²)", "10", "16"],
        ["oga (ReLU²)", "20", "16"],
    ]


def test_a_suite_gets_a_league_and_the_lead_figure_comes_first(made_up):
    def change(frame):
        frame = alike(frame, slower=4, seconds_spread=0.0)
        is_ahead = (frame["solver"] == "oga") == (frame["case"] != "k=3")
        frame.loc[is_ahead, ["h1", "unit_free_error"]] /= 2
        return frame

    folder = made_up([1, 2, 3], change)
    study = json.loads((folder / "study.json").read_text())
    (folder / "study.json").write_text(json.dumps(study | {"suite": "rods"}))
    assert cells(folder, "league") == [
        ["oga (ReLU²)", "2 of 3", "1.0", "3 of 3", "0 of 3", "2.0"],
        ["fem-p2", "1 of 3", "2.0", "3 of 3", "3 of 3", "1.0"],
    ]
    assert "the network oga (ReLU²) is more accurate on 2 problems" in words(folder)
    frame = pd.read_csv(folder / "results.csv")
    frame.loc[(frame["solver"] == "oga") & (frame["case"] != "k=1"), ["h1", "unit_free_error"]] = (
        0.9
    )
    frame.to_csv(folder / "results.csv", index=False)
    assert cells(folder, "league")[1][3:] == ["1 of 3", "0 of 3", "not reached"]
    names = [figure.name for figure in compose(Saved.read(folder)).each(Figure)]
    assert names[:2] == ["overview", "profile"]


def test_a_solver_run_at_one_small_size_does_not_set_the_leagues_dof(study_of):
    results = [("both", 50, 0.4), ("both", 100, 0.2), ("small", 50, 0.3), ("large", 100, 0.1)]
    rows = [
        {"label": label, "size": dof, "dof": dof, "l2": 0, "h1": error, "seconds": 1}
        for label, dof, error in results
    ]
    (case,) = cases_of(study_of(rows))
    ranking = accuracy_ranking(case, case.curves)
    assert (ranking.at, ranking.winners) == (100, [case.curve("large")])
    assert ranking.ratios == pytest.approx({"both": 2, "large": 1})


def test_among_many_problems_the_networks_wins_lead_the_first_figure(made_up):
    def change(frame):
        frame = alike(frame)
        frame.loc[(frame["solver"] == "oga") & (frame["case"] == "k=7"), "unit_free_error"] /= 2
        frame.loc[(frame["solver"] == "oga") & (frame["case"] == "k=1"), "unit_free_error"] *= 2
        return frame

    figure = ogabench.load(made_up(range(1, 14), change)).plot()
    texts = sorted(figure.axes[0].texts, key=lambda text: text.get_position()[1])
    names = [text.get_text() for text in texts if text.get_text().startswith("rod")]
    assert (names[0], names[-1]) == ("rod, k = 7", "rod, k = 1")


def test_the_statement_has_b_only_with_convection_and_names_long_entries_of_a():
    def formulas(name):
        statement = ogabench.get_problem(name).statement() | {"notes": [], "warnings": []}
        return " ".join(getattr(block, "typst", "") for block in statement_blocks(statement))

    assert "b dot nabla u" in formulas("nist-06")
    assert "b = (2, 1)" in formulas("nist-06")
    assert "b dot" not in formulas("example1")
    assert "mat(a_(1 1), 0; 0, a_(2 2))" in formulas("nist-05")


@pytest.mark.parametrize(
    ("name", "case", "expected"),
    [
        ("example2", "c=-1e6", "Example 2, c = −10⁶"),
        ("example5", "k=2*pi,c=-k^2", "Example 5, k = 2π, c = −k²"),
        ("mine", "a=1/2*pi", "mine, a = 1/2·π"),
        ("example12", "", "example12"),
    ],
)
def test_titles_read_as_in_a_paper(name, case, expected):
    assert heading(name, case) == expected
