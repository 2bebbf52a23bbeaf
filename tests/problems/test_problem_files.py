from pathlib import Path

import pytest

from ogabench import InputError, get_problem

PLAIN = """\
description = "Plaque à côté"
[parameters]
k = "2.5*pi"
[domain]
box = [[-1, 1], [0, 1]]
[equation]
A = [[2, 1], [1, "3 + x*y"]]
c = "-k^2"
[solution]
exact = "log(2 + x) * sin(k*y)"
[boundary]
xmin = "dirichlet"
ymax = { type = "robin", alpha = 2 }
"""


def read(tmp_path, content):
    path = tmp_path / "plate.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return get_problem(path)


@pytest.mark.parametrize(
    "content",
    [
        *(
            PLAIN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.upper(),
        PLAIN.replace("^", "**").replace("pi", "π").replace("log", "ln"),
        PLAIN.replace("-", "−"),
        PLAIN.replace("[[-1, 1]", '[["-1", "1.0"]').replace("alpha = 2", 'alpha = " 2 "'),
        PLAIN.replace('"dirichlet"', "“Dirichlet”"),
        "format = 1\n" + PLAIN,
    ],
    ids=lambda _: "",
)
def test_as_people_save_it(tmp_path, content):
    assert read(tmp_path, content).fingerprint == read(tmp_path, PLAIN).fingerprint


@pytest.mark.parametrize(
    ("old", "new", "hints"),
    [
        ("[equation]", "[equations]", ["equations", "did you mean 'equation'"]),
        ("exact =", "exakt =", ["[solution]", "did you mean 'exact'"]),
        ("xmin", "xmn", ["boundary", "did you mean 'xmin'"]),
        ('"dirichlet"', '"dirichelt"', ["boundary.xmin", "did you mean 'dirichlet'"]),
        ("alpha = 2", "alfa = 2", ["boundary.ymax", "alpha"]),
        (", alpha = 2", "", ["boundary.ymax", "needs alpha"]),
        ('"robin"', '"neumann"', ["boundary.ymax", "Robin"]),
        ('"-k^2"', "1,5", ["decimal point"]),
        ('"-k^2"', "-k^2", ["line 8", "quotes"]),
        ('"-k^2"', '"2pi x"', ["equation.c", "2*pi"]),
        ('"-k^2"', "true", ["equation.c", "expected a number"]),
        ('"-k^2"', "nan", ["equation.c", "finite"]),
        ('"-k^2"', "9" * 9000, ["too many digits"]),
        ('"-k^2"', "[" * 10_000 + "]" * 10_000, ["nest too deeply"]),
        ('c = "-k^2"', "c = 1\nC = 2", ["given twice"]),
        ('"2.5*pi"', '"2*k"', ["circular"]),
        ("k =", "x =", ["cannot name a parameter"]),
        ("[0, 1]]", "[1, 0]]", ["domain.box", "empty"]),
        ("[0, 1]]", "[0, 1,5]]", ["domain.box", "decimal points"]),
        ("[[2, 1], ", "[", ["equation.A", "2 rows"]),
        ("box = [[-1, 1], [0, 1]]", 'mesh = "none.msh"', ["domain.mesh", "no such mesh"]),
        ('exact = "log(2 + x) * sin(k*y)"', "", ["equation.f", "missing"]),
        ("[parameters]", "f = 1\n[parameters]", ["move it under [equation]"]),
        ("[parameters]", "format = 2\n[parameters]", ["upgrade"]),
        ("[parameters]", "#" * 1_100_000 + "\n[parameters]", ["larger than"]),
    ],
    ids=lambda part: str(part)[:16],
)
def test_mistakes_name_file_key_and_fix(tmp_path, old, new, hints):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, PLAIN.replace(old, new))
    assert all(hint in str(refusal.value) for hint in ["plate.toml", *hints]), refusal.value


def test_a_code_page_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match=r"line 1 .* save it as UTF-8"):
        read(tmp_path, PLAIN.encode("cp1252"))


def test_parameters_follow_each_other_and_label_the_case():
    problem = get_problem("example5").with_parameters(k="10*pi")
    assert problem.case == "k=10*pi"
    assert problem.equation.c.constant == pytest.approx(-986.96044)
    assert get_problem("example2").with_parameters(c=-1e6).case == "c=-1e6"


def test_a_file_of_format_1_keeps_its_meaning():
    problem = get_problem(Path(__file__).parents[1] / "fixtures" / "format-1" / "rod.toml")
    assert [(part.name, part.kind) for part in problem.equation.boundary] == [
        ("xmin", "dirichlet"),
        ("default", "robin"),
    ]
    assert problem.exact([[0.25]])[0] == pytest.approx(0.5**0.5)
