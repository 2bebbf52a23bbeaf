"""When there is no winner, and when a curve is pointed out."""

import pandas as pd
import pytest

from ogabench.reports.analysis.curves import Curve
from ogabench.reports.analysis.duels import against_most_accurate, at_equal_dof, to_equal_error
from ogabench.reports.analysis.stalls import stalls
from ogabench.reports.analysis.unit_free import Scale


def curve(errors, first=16):
    sizes = [first * 2**step for step in range(len(errors))]
    points = pd.DataFrame({"dof": sizes, "error": errors, "seconds": sizes}, index=sizes)
    points = points.assign(error_unresolved=False, time_uncertainty=1.1)
    return Curve("c", "c", "c", False, "n", None, [], points, Scale(1, 1, 1))


def test_neither_resolves_the_problem_above_half_its_norm():
    network, elements, fine = curve([2.1, 1.7]), curve([7, 3.6]), curve([0.7, 0.49])
    for duel in (at_equal_dof(network, elements), to_equal_error(network, elements)):
        assert (duel.is_void, duel.winner, duel.factor) == (True, None, None)
    assert against_most_accurate(network, [elements, fine]).winner is fine
    assert to_equal_error(network, fine) is None


def test_fewer_dof_and_a_smaller_error_win_with_no_overlap():
    lean, large = curve([1e-3, 1e-9], first=4), curve([1e-2, 1e-3], first=64)
    duel = at_equal_dof(large, lean)
    assert (duel.winner, duel.is_bound, duel.at) == (lean, True, (64, 8))


def test_a_network_that_stopped_early_has_not_stalled():
    network = curve([1, 1e-3, 8e-4])
    network.points.loc[64, "dof"] = 38
    assert list(stalls(network)) == []


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([1, 0.4, 0.17, 0.07], []),
        ([0.7, 0.653, 0.61, 0.569], []),  # order 0.1, as at a singular side
        ([3.5e-4, 8.5e-5, 2.5e-5, 2.3e-5], [(False, (64, 128))]),
        ([3.5e-4, 8.5e-5, 2.5e-5, 2.0e-5], [(False, (64, 128))]),
        ([0.085, 0.082, 0.08, 0.078], [(False, (16, 128))]),
        ([1, 0.3, 0.1, 0.4], [(True, (64, 128))]),
        ([1, 3, 0.1, 0.02], [(True, (16, 32))]),
        ([1], []),
    ],
)
def test_stalls_and_rises(errors, expected):
    assert [(stall.is_rise, stall.sizes) for stall in stalls(curve(errors))] == expected
