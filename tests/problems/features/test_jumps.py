import numpy as np
import pytest

from ogabench import Problem

CENTRED = [[-1, 1], [-1, 1]]


@pytest.mark.parametrize(
    ("A", "planes"),
    [
        ("where(x*y > 0, 10, 1)", {(0, 0), (1, 0)}),
        ("where((x > 0 and y > 0) or (x < 0 and y < 0), 10, 1)", {(0, 0), (1, 0)}),
        ("5.5 + 4.5*sign(x*y)", {(0, 0), (1, 0)}),
        (lambda x, y: np.where(np.array(x) * np.array(y) > 0, 10, 1), {(0, 0), (1, 0)}),
        ("1 + (max(abs(x - 0.3), abs(y)) < 0.1)", {(0, 0.2), (0, 0.4), (1, -0.1), (1, 0.1)}),
        ("3 + floor(2*x)", {(0, -0.5), (0, 0), (0, 0.5)}),
        ("1 + (x - floor(x) < 0.3)", {(0, -0.7), (0, 0), (0, 0.3)}),
        ("1 + ((x - 0.3)^2 < 1e-10)", {(0, 0.29999), (0, 0.30001)}),
        ("where(x^2 + y^2 < 0.25, 10, 1)", set()),
        ("where(x + y < 0.25, 10, 1)", set()),
        ("2 + sin(40*x)", set()),
    ],
)
def test_planes_are_found_however_they_are_spelled(A, planes):
    found = Problem("p", box=CENTRED, A=A, f=1).equation.domain.interfaces
    assert {(axis, round(position, 12)) for axis, position in found} == planes


def test_crowded_interfaces_each_get_a_line():
    A = "1 + (x > 0.01) + (x > 0.02) + (x > 0.03)"
    edges = Problem("p", box=[[0, 1]], A=A, f=1).equation.domain.grid(6)[0]
    assert len(edges) == 7
    assert {0.01, 0.02, 0.03} < set(edges)
