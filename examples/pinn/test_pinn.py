"""Run by `tox -e pinn`."""

from pathlib import Path

import pytest

import ogabench

SOLVER = str(Path(__file__).with_name("pinn.py"))


@pytest.mark.parametrize(
    "data",
    [
        {"box": [[0, 2]], "b": [2], "exact": "sin(2*x)"},
        {"box": [[0, 1], [0, 1]], "b": [1, "x"], "exact": "sin(2*x + y)"},
    ],
    ids=["1D", "2D"],
)
def test_the_error_is_small(tmp_path, data):
    boundary = {"xmin": "dirichlet", "xmax": {"type": "robin", "alpha": 2}, "default": "neumann"}
    problem = ogabench.Problem("p", A="1 + x^2", boundary=boundary, **data)
    (row,) = ogabench.run(problem, [SOLVER], sizes=[12], out=tmp_path).frame.itertuples()
    assert (row.status, row.dof) == ("ok", 12 * (len(data["box"]) + 15) + 1)
    assert row.h1 < 5e-3
