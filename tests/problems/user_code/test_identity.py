"""Changed code has another identity, and unchanged code the same, in any process."""

import json
import os
import subprocess
import sys
import textwrap
import threading

import numpy as np
import pytest

import ogabench
from ogabench.problems.user_code.identity import function_identity

PRELUDE = """
import collections, dataclasses, enum, functools, os, re
import numba, numpy as np, scipy.interpolate, sympy
"""
# Each defines f, which depends on the number that replaces K.
CALLABLES = {
    "constant": "f = lambda x: x + K",
    "closure": "f = (lambda a: lambda x: x + a)(K)",
    "default": "f = lambda x, a=K: x + a",
    "keyword default": "f = lambda x, *, a=K: x + a",
    "global": "a = K\nf = lambda x: x + a",
    "nested code": "a = K\nf = lambda x: sum(x + a for _ in range(2))",
    "library function": "f = lambda x: [np.sin, np.cos, np.tan][K](x)",
    "ufunc": "g = [np.sin, np.cos, np.tan][K]\nf = lambda x: g(x)",
    "recursion": "def g(n): return K if n == 0 else g(n - 1)\nf = lambda x: x + g(2)",
    "partial": "f = functools.partial(np.add, K)",
    "named partial": "f = functools.update_wrapper(functools.partial(np.add, K), lambda: 0)",
    "decorated method": """
        class F:
            @functools.wraps(abs)
            def g(self, x): return self.a
        f = F().g
        f.__self__.a = K""",
    "made class": "f = dataclasses.make_dataclass('F', [], namespace={'__call__': lambda *_: K})()",
    "array": "a = np.zeros(5000); a[2500] = K\nf = lambda x: x + a.sum()",
    "containers": "a = {'k': [{'u', 'v', 'w', (K, 'x')}]}\nf = lambda x: x + len(a)",
    "attribute": "def f(x): return x + f.a\nf.a = K",
    "object": "class F:\n def __call__(self, x): return x + self.a\nf = F(); f.a = K",
    "slots": "class F:\n __slots__ = 'a'\n def __call__(self, x): return self.a\nf = F(); f.a = K",
    "method": "class F:\n a = property(lambda self: K)\n def g(s, x): return s.a\nf = F().g",
    "base class": "class B:\n a = K\nclass F(B):\n def __call__(s, x): return s.a\nf = F()",
    "dataclass": """
        @dataclasses.dataclass(frozen=True)
        class F:
            a: float = 0
            b: list = dataclasses.field(default_factory=list)
            @functools.cached_property
            def twice(self): return 2 * self.a
            def __call__(self, x): return x + self.twice
        f = F(K)""",
    "enum": "class E(enum.Enum):\n A = K\nf = lambda x: x + E.A.value",
    "namedtuple": "a = collections.namedtuple('P', 'u v')(0, K)\nf = lambda x: x + a.v",
    "cache": "g = functools.cache(lambda: K)\nf = lambda x: x + g()",
    "vectorize": "a = K\nf = np.vectorize(lambda x: x + a, otypes=[float])",
    "njit": "a = K\ng = numba.njit(lambda x: x + a)\nf = lambda x: g(x[0])",
    "numba ufunc": "a = K\nf = numba.vectorize(lambda x: x + a)",
    "decorator": "a = K\nf = np.errstate(all='ignore')(lambda x: x + a)",
    "spline": "f = scipy.interpolate.CubicSpline([0, 1, 2], [0, K, 0])",
    "lambdify": "x = sympy.Symbol('x')\nf = sympy.lambdify(x, sympy.sin(x + K))",
    "eval": "a = K\nf = lambda x: eval('x + a')",
    "module attribute": "import settings\nsettings.a = K\nf = lambda x: x + settings.a",
    "module's helper": "import settings\nsettings.a = K\nf = lambda x: x + settings.read()",
    "getattr": "import settings as s\ns.a = K\nf = lambda x: x + getattr(s, chr(97))",
    "environment": "os.environ['MY_A'] = 'K'\nf = lambda x: x + float(os.environ['MY_A'])",
    "data file": "np.save('a.npy', K)\nf = lambda x: x + np.load('a.npy')",
}
PROGRAM = """
import json, sys, types
import numpy as np
from ogabench.problems.user_code.identity import function_identity
prelude, texts, numbers = json.loads(sys.argv[1])
digests = {}
for name, text in texts.items():
    for number in numbers:
        space = {"__name__": "__main__"}
        exec(prelude + text.replace("K", number), space)
        before = function_identity(space["f"])
        if number == "1" and len(numbers) > 1:
            space["f"](np.ones(3))
        digests.setdefault(name, []).extend([before.digest, function_identity(space["f"]).digest])
print(json.dumps(digests))
"""


@pytest.fixture(scope="module")
def digests(tmp_path_factory):
    """For K = 1 and 2 in one process; and for K = 1 in another, with other hashes of strings."""
    folder = tmp_path_factory.mktemp("identity")
    (folder / "settings.py").write_text("a = 0\ndef read(): return a\n")
    texts = {name: textwrap.dedent(text) for name, text in CALLABLES.items()}

    def in_a_process(seed, numbers):
        command = [sys.executable, "-c", PROGRAM, json.dumps([PRELUDE, texts, numbers])]
        environment = os.environ | {"PYTHONHASHSEED": seed}
        return json.loads(subprocess.check_output(command, cwd=folder, env=environment))

    return in_a_process("1", ["1", "2"]), in_a_process("2", ["1"])


@pytest.mark.parametrize("name", CALLABLES)
def test_a_callable_is_known_by_all_that_it_reads(digests, name):
    (first, after_a_call, changed, _), (again, _) = digests[0][name], digests[1][name]
    assert first == after_a_call == again != changed


def test_what_it_does_not_read_does_not_count():
    def digest(text):
        space = {}
        exec(text, space)
        return function_identity(space["f"]).digest

    assert digest("a, b = 1, 2\nf = lambda x: a") == digest("\n\na, b = 1, 3\nf = lambda x: a")


def test_what_cannot_be_told_is_never_the_same():
    lock, hidden = threading.Lock(), np.frompyfunc(lambda x: x, 1, 1)
    for function in (lambda x: lock.locked(), hidden, lambda x: __import__(x).value):
        first, second = function_identity(function), function_identity(function)
        assert first.obstacle
        assert first.digest != second.digest


def test_a_peak_between_the_samples_is_part_of_the_problem():
    halves = ogabench.Mesh(
        [[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]], regions={"lower": [0]}
    )

    def fingerprints(a):
        def f(x, y):
            return 1 + 1e6 * np.exp(-((x - a) ** 2 + (y - 0.43) ** 2) / 1e-7)

        plain = ogabench.Problem("p", box=[[0, 1], [0, 1]], f=f)
        by_region = ogabench.Problem("p", mesh=halves, f={"lower": f, "default": 1})
        return {plain.fingerprint, by_region.fingerprint}

    assert fingerprints(0.7) == fingerprints(0.7)
    assert not fingerprints(0.7) & fingerprints(0.8)


def test_a_named_data_file_counts_whatever_reads_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def source(x):
        with open("weight.txt") as file:
            return float(next(file)) * x

    digests = []
    for weight in "223":
        (tmp_path / "weight.txt").write_text(weight)
        digests.append(function_identity(source).digest)
    assert digests[0] == digests[1] != digests[2]


def test_a_package_reinstalled_at_the_same_version_counts_as_changed(tmp_path, monkeypatch):
    site = tmp_path / "site-packages"
    (info := site / "my_weights-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Name: my_weights\nVersion: 1.0\n")
    monkeypatch.syspath_prepend(site)

    def source(x):
        import my_weights

        return my_weights.K * x

    digests = []
    for installed_at, weight in enumerate("223"):
        (site / "my_weights.py").write_text(f"K = {weight}")
        (info / "RECORD").write_text(f"my_weights.py,sha256={weight},5\n")
        os.utime(site / "my_weights.py", (installed_at, installed_at))
        digests.append(function_identity(source).digest)
    assert digests[0] == digests[1] != digests[2]
