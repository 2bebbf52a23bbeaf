"""A narrow peak is found however its cut-off is written, as a formula or in NumPy."""

import numpy as np
import pytest

import ogabench
from ogabench import Problem
from ogabench.accuracy.measuring import measure
from ogabench.problems.features import Features
from ogabench.problems.language.fields import Field
from ogabench.solvers.oga.network import Network

SQUARE = np.array([[0.0, 1], [0, 1]])
CUT_OFFS = [
    "min(r2, m)",
    "-max(-r2, -m)",
    "where(r2 < m, r2, m)",
    "where(r2 > m, 1, r2)",
    "piecewise((r2, r2 < m), (m, x < 0.9), (2*m, true))",
    "(r2 < m)*r2 + (r2 >= m)*m",
    "m + heaviside(m - r2)*(r2 - m)",
    "(r2 + m - abs(r2 - m))/2",
    "(r2 + m - sign(r2 - m)*(r2 - m))/2",
    "where(abs(x - 0.31) < 0.01 and abs(y - 0.43) < 0.01, r2, m)",
]


def masked(r2, m):
    r2 = r2.copy() * 1
    r2[r2 > m] = m
    return r2


NUMPY_CUT_OFFS = {
    "where": lambda r2, m: np.where(r2 < m, r2, m),
    "clip": lambda r2, m: np.clip(r2, 0, m),
    "fmin": np.fmin,
    "select": lambda r2, m: np.select([r2 < m], [r2], m),
    "interp": lambda r2, m: np.interp(r2, [0, m], [0, m]),
    "mask": masked,
}


def h1_norm(problem):
    zero = Network(np.ones((1, problem.dim)), np.zeros(1), np.zeros(1), 2)
    errors = measure(problem.equation.domain, zero, problem.exact)
    assert not errors.unmeasured
    return errors.h1


@pytest.mark.parametrize("m", [0.1, 1e-4])
@pytest.mark.parametrize("cut_off", CUT_OFFS)
def test_in_a_formula(cut_off, m):
    parameters = {"r2": "(x - 0.31)^2 + (y - 0.43)^2", "m": m}
    problem = Problem("p", box=SQUARE, exact=f"exp(-({cut_off})/1e-12)", f=0, parameters=parameters)
    assert h1_norm(problem) == pytest.approx(np.sqrt(np.pi), rel=0.01)


@pytest.mark.parametrize("name", NUMPY_CUT_OFFS)
def test_in_a_callable(name):
    def height(x, y):
        return np.exp(-NUMPY_CUT_OFFS[name]((x - 0.31) ** 2 + (y - 0.43) ** 2, 0.1) / 1e-10)

    gradient = [
        lambda x, y: -2e10 * (x - 0.31) * height(x, y),
        lambda x, y: -2e10 * (y - 0.43) * height(x, y),
    ]
    problem = Problem("p", box=SQUARE, exact=height, gradient=gradient, f=0)
    assert h1_norm(problem) == pytest.approx(np.sqrt(np.pi), rel=0.01)


def test_in_five_dimensions():
    parameters = {"r2": " + ".join(f"(x{axis} - 0.{axis}3)^2" for axis in range(1, 6))}
    exact = "exp(-where(r2 < 0.01, r2, 0.01)/1e-6)"
    problem = Problem("p", box=[[0, 1]] * 5, exact=exact, f=0, parameters=parameters)
    assert h1_norm(problem) == pytest.approx(np.sqrt(5e6 * (np.pi * 5e-7) ** 2.5), rel=0.01)


def test_a_study_reports_the_peak_that_elements_miss():
    parameters = {"r2": "(x - 0.31)^2 + (y - 0.43)^2"}
    exact = "x^3 + exp(-where(r2 < 0.1, r2, 0.1)/1e-8)"
    problem = Problem("p", box=SQUARE, c=1, exact=exact, parameters=parameters)
    assert ogabench.run(problem, "fem-p2", 8).frame["h1"][0] == pytest.approx(1.772, rel=0.01)


@pytest.mark.parametrize("formula", ["sin(9*x)*exp(y)", "1 + x*y^7", "where(x < y, exp(x), 2)"])
def test_broad_functions_have_no_narrow_feature(formula):
    assert Features([Field.of(formula, 2)], SQUARE).narrow == []
