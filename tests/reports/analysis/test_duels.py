import pandas as pd
import pytest

from ogabench.reports.analysis.curves import Curve
from ogabench.reports.analysis.duels import against_quickest, at_equal_dof, to_equal_error
from ogabench.reports.analysis.unit_free import Scale


def curve(dofs, constant, order, seconds_per_dof=1.0):
    """Errors of constant * dof^-order, for which log-log interpolation is exact."""
    points = pd.DataFrame(
        {"dof": dofs, "error_unresolved": False, "time_uncertainty": 1.1}, index=dofs
    )
    points = points.assign(
        error=constant * points["dof"] ** -float(order), seconds=seconds_per_dof * points["dof"]
    )
    return Curve("c", "c", "c", False, "n", None, [], points, Scale(1, None, 0))


def test_dof_are_matched_by_interpolation():
    first, second = curve([10, 100], 1, 2), curve([20, 400], 1, 1)
    duel = at_equal_dof(first, second)
    assert (duel.winner, duel.at, duel.is_interpolated) == (first, (100, 100), True)
    assert duel.factor == pytest.approx(100)
    assert not at_equal_dof(first, curve([100], 1, 1)).is_interpolated


def test_nothing_is_extrapolated():
    first = curve([10, 100], 1, 2)
    assert at_equal_dof(first, curve([200, 400], 1, 2)) is None
    assert at_equal_dof(first, curve([105], 1, 1)).at == (100, 105)
    assert to_equal_error(first, curve([1, 2], 1, 1)) is None
    assert to_equal_error(first, curve([1, 2], 1, 1, seconds_per_dof=50)).is_bound


def test_time_to_the_same_error():
    first, second = curve([10, 100], 1, 2, seconds_per_dof=100), curve([20, 400], 1, 1)
    duel = to_equal_error(first, second)
    assert duel.values == pytest.approx((2000, 400))
    assert (duel.winner, duel.is_interpolated) == (second, True)


def test_a_rival_that_stops_early_does_not_set_the_race():
    lead = curve([10, 100], 1, 2, seconds_per_dof=1000)
    early = curve([10, 200], 1, 1, seconds_per_dof=1e-3)
    slow, quick = (curve([10, 20_000], 1, 1, seconds_per_dof=cost) for cost in (5, 2))
    duel = against_quickest(lead, [early, slow, quick])
    assert duel.winner is quick
    assert (duel.at[0], duel.factor) == pytest.approx((1e-4, 5))


def test_unresolved_points_do_not_count():
    first = curve([10, 20, 40], 1, 2)
    first.points.loc[40, ["error", "error_unresolved"]] = 1.0, True
    assert first.order_fit("error") == pytest.approx((2, 10, 20))
    assert at_equal_dof(first, curve([10, 40], 1, 1)).at == (20, 20)


def test_an_undecided_race_against_the_quickest_is_no_win_over_the_next():
    lead, slow = curve([10, 100], 1, 2), curve([10, 20_000], 1, 1)
    # Its one size is far more accurate and takes as long, so a smaller one might be far quicker.
    strong = curve([100], 1, 5)
    assert against_quickest(lead, [slow]).winner is lead
    assert against_quickest(lead, [slow, strong]) is None
