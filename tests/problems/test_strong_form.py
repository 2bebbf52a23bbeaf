"""The strong form, applied to a known function, gives that function's f and boundary data."""

import numpy as np
import pytest

from ogabench import Problem

BOX = [[0, 2], [-1, 0.5]]
EXACT = "sin(x)*exp(y)"
FORMULAS = [["2 + x*y", "sin(x + y)/4"], ["sin(x + y)/4", "3 + y^2"]]
CALLABLES = [
    [lambda x, y: 2 + x * y, lambda x, y: np.sin(x + y) / 4],
    [lambda x, y: np.sin(x + y) / 4, lambda x, y: 3 + y**2],
]
POINTS = np.vstack([np.random.default_rng(0).uniform(*np.transpose(BOX), (50, 2)), [0, -1], [2, 0]])


def jets(points):
    sine, cosine = np.sin(points[:, 0]), np.cos(points[:, 0])
    rise = np.exp(points[:, 1])
    hessian = np.array([[-sine, cosine], [cosine, sine]]) * rise
    return sine * rise, (np.array([cosine, sine]) * rise).T, hessian.transpose(2, 0, 1)


@pytest.mark.parametrize(("A", "tolerance"), [(FORMULAS, 1e-13), (CALLABLES, 1e-8)])
def test_the_operator(A, tolerance):
    others = {"box": BOX, "b": ["y", 2], "c": "1 + i*x"}
    second, first, zeroth = Problem("p", A=A, f=0, **others).equation.strong_form(POINTS)
    assert (second.shape, first.shape, zeroth.shape) == ((52, 2, 2), (52, 2), (52,))
    values, gradients, hessians = jets(POINTS)
    applied = (second * hessians).sum(axis=(1, 2)) + (first * gradients).sum(axis=1)
    source = Problem("p", A=FORMULAS, exact=EXACT, **others).equation.f(POINTS)
    assert applied + zeroth * values == pytest.approx(source, abs=tolerance)


def test_differences_reach_neither_across_a_jump_nor_out_of_the_box():
    def A(x):
        assert ((x >= 0) & (x <= 1)).all()
        return np.where(x < 0.5, 1 + x, 100 + 3 * x)

    points = np.array([[0], [0.5 - 1e-9], [0.5 - 1.5e-6], [0.5 + 1e-9], [1]])
    first = Problem("p", box=[[0, 1]], A=A, f=1).equation.strong_form(points)[1]
    assert -first[:, 0] == pytest.approx([1, 1, 1, 3, 3], rel=1e-6)


def test_each_kind_of_condition():
    boundary = {"xmin": "dirichlet", "ymax": {"type": "robin", "alpha": "2 + x"}}
    equation = Problem("p", box=BOX, A=FORMULAS, exact=EXACT, boundary=boundary).equation
    for condition in equation.boundary:
        points, _, normals = equation.domain.boundary_rule(condition.faces, 2, 2)
        first, zeroth = condition.strong_form(points, normals)
        values, gradients, _ = jets(points)
        flux = np.einsum("pi,pij,pj->p", normals, equation.A(points), gradients)
        robin = flux + (2 + points[:, 0]) * values
        expected = {"dirichlet": values, "neumann": flux, "robin": robin}[condition.kind]
        assert (first * gradients).sum(axis=1) + zeroth * values == pytest.approx(expected)
        assert condition.value(points, normals) == pytest.approx(expected)
