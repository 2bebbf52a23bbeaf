"""What is past a limit is refused before anything is checked, solved or written."""

import itertools

import pytest

import ogabench
from ogabench import InputError, memory_limits
from ogabench.planning.planner import plan_run


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ({"timeout": 1e7}, "up to 2,000,000"),
        ({"timeout": float("nan")}, "positive number"),
        ({"repeat": 10**9}, "up to 100,000"),
        ({"repeat": 50_000, "solvers": "fem-p1"}, "250,000 rows"),
        ({"sizes": 10**30}, "up to 1,000,000,000"),
        ({"sizes": itertools.count(1)}, "over 100,000 values"),
        ({"seeds": 2**32 + 1}, "up to 4,294,967,296"),
        ({"parameters": {"c": range(10_001)}, "solvers": "fem-p1", "sizes": 4}, "10,001 cases"),
        ({"problems": ogabench.Problem("n" * 140_000, box=[[0, 1]], f=1)}, "at most 1,000"),
    ],
)
def test_a_study_past_a_limit(arguments, hint, tmp_path, monkeypatch):
    monkeypatch.setattr("ogabench.planning.planner.check", None)
    with pytest.raises(InputError, match=hint) as refusal:
        ogabench.run(**{"problems": "example1"} | arguments, out=tmp_path / "out")
    assert len(str(refusal.value)) < 250
    assert not list(tmp_path.iterdir())


def test_a_study_at_the_limits():
    problem = ogabench.Problem("n" * 1000, box=[[0, 1]], c=1, exact="x^2")
    frame = ogabench.run(problem, "fem-p1", 4, timeout=2e6).frame
    assert (frame["problem"][0], frame["status"][0]) == (problem.name, "ok")
    (series,) = plan_run("example3", "oga[directions=random]", 4, None, {}, 2**32, 1).series
    assert series.solver.seed == 2**32


def test_the_memory_estimate_heeds_ulimit(monkeypatch):
    resource = pytest.importorskip("resource")
    limits = {resource.RLIMIT_AS: (10**7, 10**7)}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: limits.get(kind, (-1, -1)))
    with pytest.raises(InputError, match=r"ulimit -v allows 0\.01 GB"):
        ogabench.run("example3", "fem-p2", 512)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/slurm/job/step",
            {"slurm/job/memory.max": "4000", "slurm/job/step/memory.max": "max"},
        ),
        ("3:cpu:/a\n5:memory:/slurm/job", {"memory/slurm/job/memory.limit_in_bytes": "4000"}),
        ("0::/seen/only/by/the/host", {"memory.max": "4000"}),
    ],
    ids=["slurm-v2", "slurm-v1", "container"],
)
def test_the_memory_limit_of_a_job(membership, files, tmp_path):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert list(memory_limits.cgroup_limits(tmp_path)) == [4000]
