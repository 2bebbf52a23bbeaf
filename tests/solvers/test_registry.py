import pytest

from ogabench import InputError, get_problem, get_solver
from ogabench.solvers.registry import options_text, spec_text


def test_specs_round_trip():
    solver = get_solver(" OGA[ Power=3, directions=Random,refine=TRUE,penalty=1e3 ]")
    assert spec_text(solver) == "oga[power=3,directions=random,refine=true,penalty=1000.0]"
    assert get_solver(spec_text(solver)) == solver


@pytest.mark.parametrize("name", ["example1", "l-shape", "example4", "gaussian-10d"])
def test_resolved_options_are_a_complete_spec(name):
    equation = get_problem(name).equation
    resolved = get_solver("oga").resolved(equation, 64)
    assert get_solver(f"oga[{options_text(resolved)}]").resolved(equation, 1000) == resolved


@pytest.mark.parametrize(
    ("spec", "hint"),
    [
        ("fem-p9", "unknown solver"),
        ("oga[powr=3]", "did you mean 'power'"),
        ("oga[power=5]", "from 1 to 4"),
        ("oga[power=2.5]", "an integer"),
        ("oga[directions=diagnal]", "did you mean 'diagonal'"),
        ("oga[refine]", "refine=value"),
        ("oga[power=2,power=3]", "once"),
        ("oga[samples=64,cells=4]", "exclude each other"),
        ("oga[penalty=nan]", "positive"),
        ("oga[power=2", "cannot read"),
        ("fem-p1[load=exact]", "quadrature, interpolated"),
    ],
)
def test_bad_specs(spec, hint):
    with pytest.raises(InputError, match=hint):
        get_solver(spec)
