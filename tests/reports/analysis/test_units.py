"""No verdict depends on a constant added to u, or on the unit of u or of length."""

import math

import pytest

import ogabench
from ogabench.reports.analysis.curves import cases_of
from ogabench.reports.folder_reader import Saved


def rows_in(length, unit, offset, is_recorded, scale=1.0):
    """On (0, 1), u has mean 0 and |u| = |grad u| = 1. One error is all gradient, one all value."""
    value, slope = unit * math.sqrt(length), unit / math.sqrt(length)
    norm = value * math.hypot(1, offset)
    for label, (l2, gradient) in {"oga": (0.01, 0.6), "fem-p2": (0.3, 0.01)}.items():
        for dof in (10, 40):
            share = scale * 10 / dof
            row = {
                "label": label,
                "size": dof,
                "dof": dof,
                "seconds": dof,
                "l2": share * l2 * value,
            }
            row["h1"] = share * math.hypot(l2 * value, gradient * slope)
            row["l2_relative"] = row["l2"] / norm
            row["h1_relative"] = row["h1"] / math.hypot(norm, slope)
            yield row | {
                "unit_free_error": share * math.hypot(l2, gradient) if is_recorded else None
            }


@pytest.mark.parametrize("is_recorded", [True, False])
@pytest.mark.parametrize("units", [(1, 1, 273.15), (1000, 1, 0), (1e-6, 1e-9, 0), (50, 1e7, 10)])
@pytest.mark.parametrize(
    ("scale", "expected"),
    [
        (1, "fem-p2 is more accurate than oga (ReLU²): its error is 2.0 times smaller"),
        (10, "neither oga (ReLU²) nor fem-p2 resolves the solution: their errors are 150% and 75%"),
        (1e-14, "both oga (ReLU²) and fem-p2 are down to rounding"),
    ],
)
def test_verdicts_are_the_same_in_any_units(
    study_of, first_page, is_recorded, units, scale, expected
):
    def page(length, *rest):
        rows = list(rows_in(length, *rest, is_recorded, scale))
        return first_page(study_of(rows, statement={"bounds": [[0, length]]}))

    words, tables = page(*units)
    assert expected in words
    if scale >= 1:  # a constant added to u does cost digits, and so raises the level of rounding
        assert (words, tables) == page(1, 1, 0)


def test_the_unit_free_column_alone_says_which_errors_count(study_of):
    rows = list(rows_in(1, 1, 0, is_recorded=True))
    rows[0]["unresolved"], rows[1]["unit_free_error"] = "h1", None
    for row in rows[2:]:
        row["unit_free_error"] = None
    series = {"oga": {"is_own": False}}
    network, elements = cases_of(study_of(rows, series))[0].curves
    assert [point["dof"] for point in network.trusted()] == [10]
    assert elements.trusted() == []
    # In a joined study, a solver with no such error at all may come from an older folder.
    assert len(cases_of(study_of(rows, series, joined=[{}]))[0].curves[1].trusted()) == 2


def test_a_constant_solution_still_has_a_winner(study_of, first_page):
    rows = [
        {"label": label, "size": 4, "dof": 4, "seconds": 1, "l2": error, "h1": 2 * error}
        | {"l2_relative": error / 3, "h1_relative": 2 * error / 3}
        for label, error in (("oga", 1e-3), ("fem-p2", 1e-15))
    ]
    words, _ = first_page(study_of(rows, {"oga": {"is_own": False}}))
    assert "fem-p2 is more accurate than oga (ReLU²): its error is down to rounding" in words


def test_a_real_study_is_ranked_alike_in_kelvin_and_kilometres(tmp_path):
    def errors(length, offset):
        exact = f"{offset} + atan(9*(x/{length} - 0.4))"
        problem = ogabench.Problem(
            "front", box=[[0, length]], exact=exact, boundary={"default": "dirichlet"}
        )
        out = tmp_path / str(length)
        ogabench.run(problem, ["fem-p2", "spectral"], sizes=[8], out=out, report=False)
        return [curve.at[8]["error"] for curve in cases_of(Saved.read(out))[0].curves]

    assert errors(1000, 273.15) == pytest.approx(errors(1, 0), rel=0.01)
