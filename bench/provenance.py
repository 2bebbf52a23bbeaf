"""What a result depends on beside its inputs: the code, the libraries and the machine."""

import contextlib
import hashlib
import os
import platform
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import loky

from . import memory_limits

_LIBRARIES = "ogabench numpy scipy numba scikit-fem sympy pypardiso distributed"


@cache
def code_version() -> str:
    """A hash of the source that computes results; the reports' does not count."""
    digest = hashlib.sha256()
    for package in ("ogabench", "ogabench.problems", "ogabench.solvers"):
        root = Path(str(import_module(package).__file__)).parent
        for path in sorted(root.rglob("*.py")):
            # Once installed, the other three folders lie inside the first.
            if path.relative_to(root).parts[0] not in ("problems", "solvers", "reports"):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def cores() -> int:
    """The cores that this process may use; OMP_NUM_THREADS and NUMBA_NUM_THREADS lower it."""
    limits = [os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")]
    return min(
        [loky.cpu_count(), *(int(limit) for limit in limits if limit.isdecimal() and int(limit))]
    )


@cache
def processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def environment() -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for library in _LIBRARIES.split():
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    machine = {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": processor(),
        "cores": loky.cpu_count(),
        "memory_gb": round(memory_limits.tightest().size / 1e9, 1),
    }
    return {"code_version": code_version(), "versions": versions, "machine": machine}
