"""Formulas whose steps leave the range of doubles, against mpmath and with no long doubles."""

import mpmath as mp
import numpy as np
import pytest

from ogabench import Mesh, Problem, check
from ogabench.problems.language.expressions import coordinate_names
from ogabench.problems.language.fields import Field

pytestmark = pytest.mark.filterwarnings("error")

IN_MPMATH = {
    **{name: getattr(mp, name) for name in dir(mp)},
    **{"i": mp.j, "real": mp.re, "imag": mp.im, "log2": lambda a: mp.log(a, 2)},
    "where": lambda condition, a, b: a if condition else b,
}
LAYERS = [
    "1/(1 + exp(-(x - 0.5)/w))",
    "1/cosh((x - 0.5)/w)",
    "(exp(x/w) - 1)/(exp(1/w) - 1)",
    "sinh(x/w)/sinh(1/w)",
]


@pytest.fixture(autouse=True)
def no_long_doubles(monkeypatch):
    """As on Windows and Apple silicon."""
    monkeypatch.setattr(np, "longdouble", np.float64)
    monkeypatch.setattr(np, "clongdouble", np.complex128)


def field(text):
    return Field.of(text, 1, coordinate_names(1))


def reference(text, x):
    return eval(text, IN_MPMATH | {"x": mp.mpf(x)})


@pytest.mark.parametrize("width", [1e-3, 1e-5, 1e-6])
@pytest.mark.parametrize(
    "text",
    [
        *LAYERS,
        "w*log(1 + exp((x - 0.5)/w))",
        "w*log(cosh((x - 0.5)/w))",
        "expm1(x/w)/expm1(1/w)",
        "(1 + exp((x - 0.5)/w))**(-1/3)",
        "2**(x/w)/power(2, 1/w)",
        "besseli(1, (1 + x)/w)/besseli(1, 2/w)",
        "besselk(0, (1 + x)/w)/besselk(0, 1/w)",
        "exp(1/w)*erfc(sqrt((1 + x)/w))",
        "cosh((1 + i)*x/w)/cosh((1 + i)/w)",
        "sin((2 - i)*x/w)/cos((2 - i)/w)",
    ],
)
def test_layers_and_two_derivatives(text, width):
    text = text.replace("/w", f"/{width}").replace("w*", f"{width}*")
    points = [0, 2 * width, 0.25, 0.5 - width, 0.5, 0.5 + 3 * width, 0.9, 1 - width, 1]
    with mp.workdps(50):
        step = mp.mpf(width) * 1e-12
        behind, here, ahead = (
            np.array([reference(text, x + side * step) for x in points]) for side in (-1, 0, 1)
        )
        expected = [here, (ahead - behind) / (2 * step), (ahead - 2 * here + behind) / step**2]
    function = field(text)
    for values in (values.astype(complex) for values in expected):
        found = function(np.array(points)[:, None])
        assert found == pytest.approx(values, abs=1e-14 / width * abs(values).max())
        function = function.derivative(0)


HUGE, TINY = "exp(3000*x)", "exp(-3000*x)"
ODD = ["sin", "tan", "asin", "atan", "sinh", "tanh", "asinh", "atanh", "expm1", "log1p", "erf"]


@pytest.mark.parametrize(
    "text",
    [
        *[f"{name}(-{TINY})*{HUGE}" for name in ODD],
        *[f"{name}({TINY})/{HUGE}" for name in ("cot", "csc", "coth", "csch")],
        *[f"{name}({HUGE})" for name in ("log", "log2", "log10", "log1p", "acosh", "atan", "tanh")],
        *[f"{name}(-{HUGE})*{TINY}" for name in ("abs", "floor", "ceil")],
        f"min({TINY}, {HUGE})*{HUGE}",
        *[f"{name}(2*{HUGE}, -{HUGE})*{TINY}" for name in ("min", "max", "hypot")],
        *[f"{name}(exp((3000 + i)*x))*{TINY}" for name in ("real", "imag", "conj", "abs")],
        *[f"log({name}(1, 3000*(1 + i)*x))" for name in ("besselj", "bessely", "hankel2")],
        "log(hankel1(1, 3000*(1 - i)*x))",
        *[f"log({name}(3000*x))" for name in ("sech", "csch", "erfc")],
        f"asinh(-{HUGE})",
        f"asinh((i - 1)*{HUGE})",
        f"atan2({TINY}, -2*{TINY})",
        f"sign(-{TINY})",
        f"where({HUGE} < 2*{HUGE}, {TINY}, 1)*{HUGE}",
        f"cbrt({HUGE})*exp(-1000*x)",
        f"sqrt(i*{TINY})*exp(1500*x)",
        f"(-{HUGE})**3*{TINY}**3",
        f"{HUGE}**(0.001 + 0.002*i)",
        f"{TINY}**(x/1000)",
        "(-3*x)**2001/(3*x)**2000",
        "((1 + i)*3*x)**2000/(3*x)**2000/2**1000",
        "log(sec(3000*i*x + 1))",
        "log(erfc(x/1e-6))",
        "log(besseli(2.5, x/1e-6)*besselk(2.5, x/1e-5))",
        f"(x - 0.75)*{HUGE} + 1",
        f"((x - 0.75)*{HUGE})**(x + 1) + 1",
    ],
)
def test_every_operation_takes_numbers_beyond_doubles(text):
    with mp.workdps(30):
        expected = complex(reference(text, 0.75))
    assert field(text)(np.array([[0.75]]))[0] == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    "text", [f"log(-{HUGE})", f"sqrt(-{HUGE})", f"(-{HUGE})**x", f"exp({HUGE})/exp(2*{HUGE})"]
)
def test_what_has_no_value_gets_none(text):
    assert np.isnan(field(text)(np.array([[0.75]]))).all()


def test_a_double_exponential_falls_to_zero():
    slope = field(f"exp(-{HUGE})").derivative(0)
    assert slope(np.array([[0], [0.1], [0.75]])) == pytest.approx([-3000 / np.e, 0, 0])


def test_data_by_region():
    square = [[0, 0], [1, 0], [1, 1], [0, 1]]
    mesh = Mesh(square, [[0, 1, 2], [0, 2, 3]], regions={"below": [0], "above": [1]})
    f = {"below": f"sinh(3000*x)/{HUGE}", "above": 3}
    found = Problem("p", mesh=mesh, c=1, f=f).equation.f(np.array([[0.9, 0.1], [0.5, 0.9]]))
    assert found == pytest.approx([0.5, 3])


@pytest.mark.parametrize("exact", LAYERS)
def test_textbook_layers_pass_the_check(exact):
    problem = Problem("p", box=[[0, 1]], c=1, exact=exact, parameters={"w": 1e-3})
    assert not check(problem).warnings
