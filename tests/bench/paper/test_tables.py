"""A quick slice of each of the paper's tables."""

import pytest

from ogabench.accuracy.measuring import measure
from ogabench.paper.planner import plan_reproduction
from ogabench.paper.printed import printed_rows

PRINTED = {(row["table"], row["case"], row["solver"], row["size"]): row for row in printed_rows()}


@pytest.fixture(scope="module")
def plan():
    return plan_reproduction(quick=False, full=False, only=[])


@pytest.mark.parametrize("table", [f"4.{number}" for number in range(1, 17)])
def test_table(plan, table):
    chosen = [series for series in plan.series if series.table == table]
    assert chosen
    for series in chosen:
        problem, sizes = series.case.problem, series.sizes[:2]
        for size, solution in zip(
            sizes, series.solver.solve_all(problem.equation, sizes), strict=True
        ):
            errors = measure(problem.equation.domain, solution, problem.exact)
            printed = PRINTED[table, problem.case, series.solver.name, size]
            ratios = [errors.l2 / printed["l2"], errors.h1 / printed["h1"]]
            if table == "4.15":
                is_unresolved = problem.case == "k=10*pi"  # there the biases matter severalfold
                assert ratios[0] <= (5 if is_unresolved else 2)
            elif table == "4.16":
                assert 0.3 < ratios[0] < 1.2
            elif series.solver.is_network:
                assert max(ratios) <= 2
            else:
                is_coarsest = size == series.sizes[0]
                assert ratios == pytest.approx([1, 1], abs=0.05 if is_coarsest else 0.01)


@pytest.mark.parametrize(
    ("quick", "full", "count"), [(False, False, 126), (False, True, 130), (True, False, 82)]
)
def test_rows_of_each_mode(quick, full, count):
    series = [one for one in plan_reproduction(quick, full, []).series if one.table]
    assert sum(len(one.sizes) for one in series) == len(PRINTED) == 130
    assert sum(len(one.keys) for one in series) == count
