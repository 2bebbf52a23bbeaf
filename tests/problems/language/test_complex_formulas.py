"""Complex formulas and their derivatives, against mpmath."""

import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from ogabench import InputError, Problem
from ogabench.problems.language.expressions import coordinate_names
from ogabench.problems.language.fields import Field, evaluate

POINT = np.array([[0.5]])
PLAIN = """sin cos tan cot sec csc asin acos atan sinh cosh tanh coth sech csch asinh acosh atanh
    exp expm1 log log10 log1p sqrt erf erfc conj arg re im"""
FUNCTIONS = {
    **{f"{name}(@)": getattr(mp, name) for name in PLAIN.split()},
    **{
        f"{name}({order}, @)": lambda z, name=name, order=order: getattr(mp, name)(order, z)
        for name in ("besselj", "bessely", "besseli", "besselk", "hankel1", "hankel2")
        for order in (0, 0.75)
    },
    "abs(@)": abs,
    "(@^2.5)^0.5": lambda z: (z**2.5) ** 0.5,
    "sqrt(@^2)*sqrt(@)^3/@": lambda z: mp.sqrt(z**2) * mp.sqrt(z) ** 3 / z,
    "@^(1 - 2j)": lambda z: z ** (1 - 2j),
    "abs(@)^i*2^@": lambda z: abs(z) ** 1j * 2**z,
    "@^@ - I*@": lambda z: z**z - 1j * z,
}


def field(text):
    return Field.of(text, 1, coordinate_names(1))


def with_two_derivatives(function):
    return [function, function.derivative(0), function.derivative(0).derivative(0)]


def assert_agrees(text, reference, x):
    with mp.workdps(40):
        step = mp.mpf(10) ** -12
        behind, here, ahead = (reference(x + side * step) for side in (-1, 0, 1))
        expected = [here, (ahead - behind) / (2 * step), (ahead - 2 * here + behind) / step**2]
    found = evaluate(with_two_derivatives(field(text)), np.array([[x]]))[0]
    expected = np.array(expected, dtype=complex)
    assert found == pytest.approx(expected, abs=1e-10 * (1 + np.abs(expected).sum()))


@pytest.mark.parametrize("template", FUNCTIONS)
def test_every_function_in_every_quadrant(template):
    for corner in (1 + 0.7j, -1.2 + 0.4j, -0.6 - 1.3j, 0.3 - 2j):
        text = template.replace("@", f"({corner}*x + 0.1j*x^2)")
        assert_agrees(text, lambda x, c=corner: FUNCTIONS[template](c * x + 0.1j * x**2), 1.1)


PIECES = st.sampled_from([template for template in FUNCTIONS if ", @" not in template])


@settings(max_examples=60, derandomize=True)
@given(PIECES, PIECES, st.sampled_from([0.6 + 0.3j, -0.4 + 0.7j, -0.8 - 0.2j]))
def test_compositions_and_their_printed_text(outer, inner, factor):
    argument = f"({inner.replace('@', f'({factor}*x)')}/3 + 0.2j*x - 0.15)"
    text = outer.replace("@", argument)
    assert_agrees(
        text, lambda x: FUNCTIONS[outer](FUNCTIONS[inner](factor * x) / 3 + 0.2j * x - 0.15), 0.9
    )
    slope = field(text).derivative(0)
    if ";" not in slope.text:  # a text with named parts is not a formula
        assert field(slope.text)(POINT) == pytest.approx(slope(POINT), rel=1e-12)


@pytest.mark.parametrize("name", ["besselj", "bessely", "hankel1", "hankel2"])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_the_quick_orders_keep_their_digits(name, order):
    arguments = [1e-6, 0.3, 0.99, 1.01, 7.5, 523.0]
    expected = [complex(getattr(mp, name)(order, z)) for z in arguments]
    found = field(f"{name}({order}, x)")(np.array(arguments)[:, None])
    assert found == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize("source", ["2.5*i", "2.5*I", "2.5j", "25e-1J", 2.5j, 2.5 * sympy.I])
def test_spellings_of_the_imaginary_unit(source):
    assert field(source).constant == 2.5j
    assert pickle.loads(pickle.dumps(field(source))).is_complex


@pytest.mark.parametrize("text", ["i^2", "abs(x + i)", "re(exp(i*x))", "x + 0j", "conj(x)"])
def test_real_results_have_a_real_type(text):
    assert not field(text).is_complex
    assert field(text)(POINT).dtype == float


@pytest.mark.parametrize("text", ["i*sqrt(-x)", "i + log(-x)", "im(sqrt(-x))", "hankel1(0, -x)"])
def test_a_real_argument_never_turns_complex(text):
    assert np.isnan(field(text)(POINT)).all()


def test_a_complex_step_may_leave_the_range_of_doubles():
    assert field("exp((1600 + i)*x)/exp(1600*x)")(POINT) == pytest.approx([np.exp(0.5j)])
    assert field("i*exp(-1000)*exp(2000*x)")(POINT) == pytest.approx([1j])


@pytest.mark.parametrize(
    ("f", "parameters", "expected", "is_doubtful"),
    [
        ("i*x", {"i": 4}, 2, False),
        ("i*x", {"I": 4}, 2, True),
        ("k*x", {"k": "I", "i": 4}, 2, True),
        ("i - I + 1j*j", {"i": 4, "I": 1, "j": 2}, 3 + 2j, False),
        (sympy.I, {"I": 4}, 1j, False),
        ("Re*re(x + i)", {"Re": 4}, 2, False),
    ],
)
def test_parameters_keep_their_meaning(f, parameters, expected, is_doubtful):
    problem = Problem("p", box=[[0, 1]], f=f, parameters=parameters)
    assert problem.equation.f(POINT) == [expected]
    assert any("1j for the imaginary" in line for line in problem.warnings) == is_doubtful


@pytest.mark.parametrize(
    ("f", "hint"),
    [
        *[
            (text, "needs real values")
            for text in ("i*x < 1", "max(x, i)", "floor(i*x)", "mod(x, i)", "where(i, 1, 2)")
        ],
        ("hankel1(i, x)", "real constant"),
        ("i*sqrt(-1)", "no finite real value"),
        ("hankel1(0, 0)", "no finite value"),
        ("2i", r"write '2\*i'"),
        ("2j", r"2\*j or 2\*1j"),
        ("Re(1 - x)", r"Re\*\(...\) or real"),
    ],
)
def test_refusals(f, hint):
    with pytest.raises(InputError, match=hint):
        Problem("p", box=[[0, 1]], f=f, parameters={"j": 1, "Re": 100})
