"""What is evaluated equals what was typed: against mpmath, on the formula as it was drawn."""

import pickle
from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from ogabench import InputError, Problem, check
from ogabench.problems.language.evaluation import run
from ogabench.problems.language.expressions import coordinate_names
from ogabench.problems.language.fields import Field
from ogabench.problems.language.vocabulary import FUNCTIONS


class Formula(NamedTuple):
    text: str  # in @, which stands for a shifted and scaled x
    value: Callable


def field(text):
    return Field.of(text, 1, coordinate_names(1))


def at(function, x):
    return function(np.array([[x]]))[0]


def assert_agrees_to_second_order(text, reference, x, scale=1.0):
    function = field(text)
    with mp.workdps(60):
        step = scale * mp.mpf(10) ** -15
        behind, here, ahead = (reference(x + side * step) for side in (-1, 0, 1))
        expected = [here, (ahead - behind) / (2 * step), (ahead - 2 * here + behind) / step**2]
    size = 1 + sum(abs(complex(value)) * scale**order for order, value in enumerate(expected))
    for order, value in enumerate(expected):
        assert at(function, x) == pytest.approx(complex(value), abs=1e-11 * size / scale**order)
        function = function.derivative(0)


UNARY = {
    "exp(-({})^2)": lambda a: mp.exp(-(a**2)),
    "exp(sin({}))": lambda a: mp.exp(mp.sin(a)),
    "tanh({})": mp.tanh,
    "sech({})": mp.sech,
    "atan({})": mp.atan,
    "erf({})": mp.erf,
    "(-{})": lambda a: -a,
    "cos({})^3": lambda a: mp.cos(a) ** 3,
    "sqrt(1 + ({})^2)^3": lambda a: mp.sqrt(1 + a**2) ** 3,
    "log(2 + sin({}), 3)": lambda a: mp.log(2 + mp.sin(a), 3),
    "1/(1 + e^(-{}))": lambda a: 1 / (1 + mp.exp(-a)),
}
BINARY = {
    "({} + {})": lambda a, b: a + b,
    "({} - 3*{})": lambda a, b: a - 3 * b,
    "({} * {})": lambda a, b: a * b,
    "({} / (2 + cos({})))": lambda a, b: a / (2 + mp.cos(b)),
    "(2 + sin({}))^cos({})": lambda a, b: (2 + mp.sin(a)) ** mp.cos(b),
    "hypot({}, 2 + sin({}))": lambda a, b: mp.hypot(a, 2 + mp.sin(b)),
    "atan2({}, 2 + sin({}))": lambda a, b: mp.atan2(a, 2 + mp.sin(b)),
}


def _applied(operation, *operands):
    template, function = operation
    return Formula(
        "(" + template.format(*[operand.text for operand in operands]) + ")",
        lambda t: function(*[operand.value(t) for operand in operands]),
    )


FORMULAS = st.recursive(
    st.sampled_from(
        [
            Formula("@", lambda t: t),
            Formula("exp(@)", mp.exp),
            Formula("(@)^2", lambda t: t**2),
            Formula("0.75", lambda t: mp.mpf(0.75)),
        ]
    ),
    lambda parts: (
        st.builds(_applied, st.sampled_from(list(UNARY.items())), parts)
        | st.builds(_applied, st.sampled_from(list(BINARY.items())), parts, parts)
    ),
    max_leaves=6,
)


@settings(max_examples=200)
@given(
    FORMULAS,
    st.sampled_from([0.0, 1.0, 2500.5, -101325.0, 1e8]),
    st.sampled_from([2.0, 3e-4, 1e-5, 7e-8]),
    st.sampled_from([-1.3, -0.4, 0.2, 0.9]),
)
def test_values_and_derivatives_under_shifts_and_scales(formula, shift, scale, t):
    text = formula.text.replace("@", f"((x - {shift!r})/{scale!r})")
    x = shift + t * scale
    assert_agrees_to_second_order(text, lambda x: formula.value((x - shift) / scale), x, scale)


REFERENCES = {
    "log2": lambda a: mp.log(a, 2),
    "abs": abs,
    "real": mp.re,
    "imag": mp.im,
    "heaviside": lambda a: mp.mpf(1),
    "pow": mp.power,
    "mod": lambda a, b: a - b * mp.floor(a / b),
    "min": min,
    "max": max,
}


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - {"where"}))
def test_every_function_and_its_derivatives(name):
    reference = REFERENCES.get(name) or getattr(mp, name)
    x = 1.6 if name == "acosh" else 0.6
    if name.startswith(("bessel", "hankel")):
        for order in (0, 1, 0.75, -2):
            text = f"{name}({order}, 3*x)"
            assert_agrees_to_second_order(text, lambda x, n=order: reference(n, 3 * x), x)
    elif FUNCTIONS[name].arities[0] == 2:
        assert_agrees_to_second_order(f"{name}(2*x, x^2)", lambda x: reference(2 * x, x**2), x)
    else:
        assert_agrees_to_second_order(f"{name}(x^2)", lambda x: reference(x**2), x)


@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [
        ("exp(-x/1e-5) + exp((x-1)/1e-5)", 1, 1),
        ("exp(-(x-2500.5)/2)", 2500.5, 1),
        ("(1e-5*x)^70", 1e5, 1),
        ("(x/1e-5)^80", 1e-5, 1),
        ("x - 1e16 + 1", 1e16, 1),
        ("3e7*(x - 1e9)", 1e9 + 2**-20, 3e7 * 2**-20),
        ("2^((x - 1)/1e-4)", 1, 1),
        ("sqrt((x - 1)^2)", 0.25, 0.75),
        ("x^3/x", 0, 0),
    ],
)
def test_nothing_is_multiplied_out(text, x, expected):
    assert at(field(text), x) == pytest.approx(expected, rel=1e-13)


def test_a_step_may_leave_the_range_of_doubles():
    assert at(field("exp(-1000)*exp(1000*x)"), 1) == pytest.approx(1)
    assert at(field("exp(709*x)/exp(710*x)"), 1) == pytest.approx(np.exp(-1))
    assert at(field("exp(-800*x)/exp(-801*x)"), 1) == pytest.approx(np.e)
    slopes = field("1/(1 + exp(-x/1e-4))").derivative(0)(np.array([[-0.5], [0], [0.5]]))
    assert slopes == pytest.approx([0, 2500, 0])


@pytest.mark.parametrize(
    "text",
    [
        "exp(-1200*x)**(1/1200)",
        "sqrt(exp(-1200*x))*exp(600*x)",
        "exp(-1200*x)*exp(600*x)*exp(600*x)",
        "log(exp(-1200*x) + exp(-1201*x))/1200",
        "exp(-600*x)/(exp(-600*x) + exp(-600*(1.5 - x)))",
        "erfc(30*x + 5)*exp((30*x + 5)**2)",
        "erfc(27 + x/10)/erfc(27)",
        "besselk(0, 1200*x)*exp(1200*x)",
        "besselk(2, 800 + x)/besselk(2, 800)",
        "besseli(0, 1200*x)/besseli(0, 900)",
        "sinh(400*x)/sinh(300)",
        "besselk(0, 700 + x)/besselk(0, 700)",
        "(x/1e-3)**200*exp(-x/1e-3)/1e100/1e100/1e40/1e10",
        "atan2(1e-90*x, 1e-90)",
        "sech(1200*x)**(1/1200)",
        "(exp(x/1e-3) - 1)/(exp(750) - 1)",
    ],
)
def test_what_leaves_the_range_of_doubles_comes_back(text):
    function, slope = field(text), field(text).derivative(0)
    with mp.workdps(40):
        reference = sympy.lambdify(sympy.Symbol("x"), sympy.sympify(text, evaluate=False), "mpmath")
        expected = [float(mp.diff(reference, 0.75, order)) for order in range(3)]
    found = [at(each, 0.75) for each in (function, slope, slope.derivative(0))]
    assert found == pytest.approx(expected, rel=1e-7, abs=1e-7)


def test_the_tail_of_a_layer_stays_in_doubles():
    layer = field("x*exp(-x/1e-4)/(1 + exp(-x/1e-4))").derivative(0).derivative(0)
    outcome = run((layer.expression,), np.linspace(0, 1, 50)[:, None])
    assert "underflow" in outcome.events
    assert not np.any(outcome.is_out_of_range)


def test_data_too_large_to_square_is_refused():
    with pytest.raises(InputError, match="rescale"):
        check(Problem("p", box=[[0, 1]], c=1, f="exp(400)*x"))


@pytest.mark.parametrize("text", ["x*sqrt(x)", "sqrt(x)^3", "x^2*(1 + sqrt(x))", "hypot(x, 0)^2"])
def test_a_slope_keeps_its_value_at_a_root(text):
    assert at(field(text).derivative(0), 0) == 0


def test_sympy_expressions_keep_their_digits_and_their_e():
    x = sympy.Symbol("x")
    assert at(Field.of((0.1 + 0.2) * x, 1), 1) == 0.1 + 0.2
    problem = Problem("p", box=[[0, 1]], f=sympy.E * x, parameters={"E": 200})
    assert at(problem.equation.f, 1) == np.e


def test_a_long_product_is_differentiated_and_sent_to_a_worker():
    frequencies = 1 + np.arange(300) / 1000
    problem = Problem("p", box=[[1, 1.4]], exact="*".join(f"sin({k}*x)" for k in frequencies))
    angles = frequencies * 1.3
    bend = (frequencies / np.tan(angles)).sum() ** 2 - ((frequencies / np.sin(angles)) ** 2).sum()
    copy = pickle.loads(pickle.dumps(problem.equation.f))
    assert at(copy, 1.3) == pytest.approx(-bend * np.sin(angles).prod())
    assert copy == problem.equation.f


def test_parameters_that_double_stay_small_and_costly_formulas_are_refused():
    doubling = {"a0": "x"} | {f"a{i + 1}": f"(sin(a{i}) + a{i})/2" for i in range(60)}
    problem = Problem("p", box=[[0, 1]], c=1, exact="a60", parameters=doubling)
    assert len(problem.statement()["f"]) < 2_000_000
    assert not check(problem).warnings
    with pytest.raises(InputError, match="use fewer terms"):
        Problem("p", box=[[0, 1]], exact="*".join(f"j0({k}*x)" for k in range(1, 200)))
