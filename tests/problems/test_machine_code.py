"""Compiled code is renewed by an upgrade, and needs no place to write."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ogabench.problems

ROOT = Path(__file__).parents[2]
HELPER = """
import numba

@numba.njit
def factor():
    return {}
"""
KERNEL = """
from .helper import factor
from .machine_code import compiled

@compiled()
def scaled(x):
    return factor() * x
"""
PROGRAM = "from kit.kernel import scaled; print(scaled(10), len(scaled.stats.cache_hits))"


@pytest.fixture
def kit(tmp_path):
    """An installed package with our cache, and a kernel that inlines a helper from another file."""
    package = tmp_path / "site" / "kit"
    ours = Path(ogabench.problems.__file__).with_name("machine_code")
    shutil.copytree(ours, package / "machine_code", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "kernel.py").write_text(KERNEL)
    (package / "helper.py").write_text(HELPER.format(2))
    return package


def value_and_hits(kit, **variables):
    environment = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    output = subprocess.check_output(
        [sys.executable, "-B", "-c", PROGRAM], cwd=kit.parent, env=environment | variables
    )
    return [int(word) for word in output.split()]


def test_a_change_to_an_inlined_helper_is_noticed(kit):
    assert value_and_hits(kit) == [20, 0]
    assert value_and_hits(kit) == [20, 1]
    (kit / "helper.py").write_text(HELPER.format(3))
    assert value_and_hits(kit) == [30, 0]
    (current,) = (kit / "__pycache__" / "kernel.numba").iterdir()
    for path in current.iterdir():
        path.write_bytes(b"")
    assert value_and_hits(kit) == [30, 0]


def test_a_read_only_install_and_home(kit, tmp_path):
    # A file in a folder's place stops even root, whom permissions do not.
    (kit / "__pycache__").touch()
    blocked = {"HOME": str(kit / "__pycache__"), "TMPDIR": str(tmp_path)}
    assert value_and_hits(kit, **blocked) == [20, 0]
    assert value_and_hits(kit, **blocked) == [20, 1]
    (scratch,) = tmp_path.glob("ogabench-cache-*")
    scratch.chmod(0o777)  # code that others could have written is not run
    assert value_and_hits(kit, **blocked) == [20, 0]


def test_nothing_uses_the_cache_of_numba():
    rooms = ("bench", "problems", "reports", "solvers")
    sources = [path for room in rooms for path in (ROOT / room).rglob("*.py")]
    strays = [
        path
        for path in sources
        if path.parent.name != "machine_code" and re.search(r"\bcache=True", path.read_text())
    ]
    assert len(sources) > 100
    assert strays == [], "use `compiled`, from problems/machine_code/"
