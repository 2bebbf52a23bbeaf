import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ogabench import InputError
from ogabench.problems.language.expressions import coordinate_names, parse
from ogabench.problems.language.fields import Field

NAMES = coordinate_names(2)
X, Y = 0.3, 0.7


def value(text):
    return Field.of(text, 2, NAMES)(np.array([[X, Y]]))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(X**2)),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("1/2*x", X / 2),
        ("2*π × x", 2 * math.pi * X),
        ("−x²", -(X**2)),
        ("LN(Y) + Sin(X1)", math.log(Y) + math.sin(X)),
        ("e^x", math.exp(X)),
        ("1.5e−1", 0.15),
        ("e⁻ˣ + 2ˣ + πʸ + (x + 1)ʸ", math.exp(-X) + 2**X + math.pi**Y + (X + 1) ** Y),
        ("(x < 0.4) + (x > 0.8) and y > 0.5", 1),
        ("x²⁻¹ + yˣ⁺¹ + x⁽²⁾", X + Y ** (X + 1) + X**2),
        ("3*((x < 1)*(y < 1) & 1 - (x > 1))", 3),
        ("where(0.1 < x <= 0.3 and y > 0.5, 1, 2)", 1),
        ("Piecewise((1, x < 0.2), (2, x < 0.4), (3, True))", 2),
        ("1 + 9*(x > 0.5 or y > 0.5)", 10),
        ("max(x, y) + abs(x - y) + heaviside(x - 1)", 2 * Y - X),
        ("erf(x) + log10(y) + atan2(y, x)", math.erf(X) + math.log10(Y) + math.atan2(Y, X)),
        ("np.sin(math.pi*x[0]) + numpy.power(x[1], 2)", math.sin(math.pi * X) + Y**2),
        ("Sin[x] + Log[2, y] + ArcTan[x, y]", math.sin(X) + math.log2(Y) + math.atan2(Y, X)),
        ("x.^2.*y./2 + 2.^x^2", X**2 * Y / 2 + 2 ** (X**2)),
        ("1.0d0 + 2D-1", 1.2),
        ("(x > 0 && y > 1) + 2*(x > 1 || y > 0) + 4*(x > 0 .and. y > 0)", 6),
        ("log(x+1,2)", math.log2(X + 1)),
        ("mod(-x, 0.25) + floor(-y) + ceil(y)", 0.2),
        ("hypot(x, y, 2)", math.hypot(X, Y, 2)),
        ("scipy.special.j0(x) - besselj(0, x) + std::fabs(-M_PI)", math.pi),
    ],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("2pi x", "2*pi"),
        ("xy", "x*y"),
        ("0,5*x", "0.5*x"),
        ("sin(0,5)", "decimal comma"),
        ("sinn(x)", "did you mean 'sin'"),
        ("sin x", "brackets"),
        ("z", "unknown name"),
        ("(x", "')' is missing"),
        ("x +", "value is missing"),
        ("1/0", "divides by zero"),
        ("sqrt(-1)", "no finite real value"),
        ("1 if x else 2", "where("),
        ("__import__('os').system('true')", "not allowed"),
        ("x.real", "not allowed"),
        ("exec(x)", "unknown function"),
        ("9^9^9^9", "larger than"),
        ("exp(exp(exp(100)))", "larger than"),
        ("1e-999", "too small"),
        ("x/0", "divides by zero"),
        ("0,5*max(1,2)", "'0.5*max(1,2)'"),
        ("1,000*x", "1.000 or 1000"),
        ("1/2x", "how far the / reaches"),
        ("x.^2.^3", "(a^b)^c or a^(b^c)"),
        ("2.^x.^2", "(a^b)^c or a^(b^c)"),
        ("1/-2x", "how far the / reaches"),
        ("e^sin(x + 1)y", "how far the ^ reaches"),
        ("1/(2x)", "'2*x'"),
        ("3*(x > 0.5) & (y > 0.5)", "bracket the whole condition"),
        ("x < 0.5 or 2", "joins conditions"),
        ("x and y", "joins conditions"),
        ("exp(300)", "larger than"),
        ("exp(x/1e-15)/exp(1/1e-15)", "exp((x - 1)/eps)"),
        ("x % 2", "mod(a, b)"),
        ("x // 2", "floor(a/b)"),
        ("|x|", "abs(a)"),
        ("x < 1 ? 2 : 3", "where("),
        ("sin^2(x)", "sin(x)^2"),
        ("x[2]", "x[0] is the first"),
        ("besselj(x, 1)", "order"),
        ("log[2, x]", "ambiguous"),
        ("1e999", "larger than"),
        ("9" * 5000, "larger than"),
        ("(" * 4000 + "x" + ")" * 4000, "nests deeper"),
        ("-" * 4000 + "x", "nests deeper"),
        ("(" * 10_000 + "x" + ")" * 10_000, "longer than"),
    ],
    ids=lambda text: text[:24],
)
def test_refusals_name_the_fix(text, hint):
    with pytest.raises(InputError) as refusal:
        parse(text, NAMES)
    assert hint in str(refusal.value)
    assert len(str(refusal.value)) < 400


@pytest.mark.parametrize(
    ("text", "other_meaning"),
    [
        ("max(x,1,2)", "1.2"),
        ("atan(x+1,2)", "1.2"),
        ("ln(x+1,2)", "1.2"),
        ("where(x<0,1,2,y)", "1.2"),
        ("1.0f", "1.0*f"),
        ("xʸ", "x*y"),
        ("1/2x", "2*x"),
        ("x(1)", "x*("),
        ("sinc(x)", "did you mean"),
        ("erfi(x)", "did you mean"),
        ("x3", "did you mean"),
        ("x*/2", "remove"),
    ],
)
def test_no_hint_changes_the_meaning(text, other_meaning):
    with pytest.raises(InputError) as refusal:
        parse(text, NAMES)
    assert other_meaning not in str(refusal.value)


def _combined(parts):
    unary = {"sin({})": math.sin, "(-{})": lambda a: -a, "atan({})^2": lambda a: math.atan(a) ** 2}
    binary = {
        "({} + {})": lambda a, b: a + b,
        "({} - {})": lambda a, b: a - b,
        "({} * {})": lambda a, b: a * b,
        "({} / (2 + cos({})))": lambda a, b: a / (2 + math.cos(b)),
    }

    def apply(operation, *operands):
        texts, values = zip(*operands, strict=True)
        return operation[0].format(*texts), operation[1](*values)

    return st.builds(apply, st.sampled_from(list(unary.items())), parts) | st.builds(
        apply, st.sampled_from(list(binary.items())), parts, parts
    )


LEAVES = [("x", X), ("y", Y), ("pi", math.pi), ("2", 2.0), ("0.125", 0.125), ("1e-1", 0.1)]
FORMULAS = st.recursive(st.sampled_from(LEAVES), _combined, max_leaves=8)


@given(FORMULAS)
def test_agrees_with_plain_arithmetic_in_any_spelling(formula):
    text, expected = formula
    typed = (
        text.upper().replace("^", "**").replace("-", "−").replace("PI", "π").replace(" ", "\xa0")
    )
    assert value(text) == pytest.approx(expected, rel=1e-10, abs=1e-10)
    assert parse(typed, NAMES) == parse(text, NAMES)


@given(FORMULAS)
def test_derivative_matches_differences(formula):
    field = Field.of(formula[0], 2, NAMES)
    ahead, behind = field(np.array([[X + 1e-6, Y], [X - 1e-6, Y]]))
    slope = field.derivative(0)(np.array([[X, Y]]))[0]
    assert slope == pytest.approx((ahead - behind) / 2e-6, rel=1e-5, abs=1e-5)


PIECES = [*"xy0912.e()+-*/^,<&|π²", "sin(", "log(", "where(", "piecewise((", "true", "min(", " "]
PIECES += [*"[]d%", "np.", ".^", "x[", "Log[", "mod(", "besselj(", "exp(-999)", "hypot("]


@given(st.lists(st.text(max_size=30) | st.lists(st.sampled_from(PIECES)).map("".join), max_size=20))
def test_any_text_parses_or_is_refused(texts):
    for text in texts:
        with contextlib.suppress(InputError):
            assert parse(text, NAMES).variables <= {"x", "y"}
