"""How much memory a process here may have."""

import contextlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil


class Limit(NamedTuple):
    size: int  # in bytes
    source: str  # as in "this machine has" 8 GB

    def __str__(self) -> str:
        return f"{self.source} {gigabytes(self.size)}"


def gigabytes(size: float) -> str:
    return f"{size / 1e9:,.0f} GB" if size >= 1e10 else f"{size / 1e9:.2g} GB"


def tightest() -> Limit:
    machine = Limit(psutil.virtual_memory().total, "this machine has")
    groups = [Limit(size, "this job or container (its cgroup) has") for size in cgroup_limits()]
    return min([machine, *groups, *_resource_limits()])


def _resource_limits() -> Iterator[Limit]:
    with contextlib.suppress(ImportError):  # Windows has none
        import resource

        for flag, kind in (("-v", resource.RLIMIT_AS), ("-d", resource.RLIMIT_DATA)):
            if (size := resource.getrlimit(kind)[0]) > 0:
                yield Limit(size, f"ulimit {flag} allows")


def cgroup_limits(root: Path = Path("/")) -> Iterator[int]:
    """Those of this process's group and of all above it: SLURM sets its limit on the job's."""
    try:
        memberships = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in memberships:
        _, controllers, group = line.split(":", 2)
        if not controllers:
            mount, name = root / "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, name = root / "sys/fs/cgroup" / controllers, "memory.limit_in_bytes"
        else:
            continue
        # A container may see its own group at the mount's top, so a missing folder is no error.
        own = PurePosixPath(group.lstrip("/"))
        for folder in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError):  # "max" stands for no limit
                yield int((mount / folder / name).read_text())
