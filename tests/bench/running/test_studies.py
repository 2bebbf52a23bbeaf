"""Resuming, isolation and clusters."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import cloudpickle
import pandas as pd
import psutil
import pytest

import ogabench
from ogabench import InputError, provenance
from ogabench.storage.folder_writer import StorageError, locked

cloudpickle.register_pickle_by_value(sys.modules[__name__])
FIXTURE = Path(__file__).parents[2] / "fixtures" / "format-1" / "results"
STUDY = {
    "problems": "example3",
    "solvers": ["oga", "fem-p2"],
    "sizes": [8, 16, 24, 48],
    "parameters": {"c": [-1, 5]},
}
COMMAND = "run example3 --solver oga --solver fem-p2 --size 8,16,24,48 --set c=-1,5 --no-report"
ERRORS = ["case", "solver", "size", "dof", "l2", "h1", "status"]


@dataclass(frozen=True)
class Troubled(ogabench.Solver):
    """P1 elements, but for a mishap at size 2 while the folder `switch` does not exist.

    A file would count as the solver's data, and its rows would be computed again.
    """

    name = "troubled"
    mishap: str = "raise"
    switch: str = "/nowhere"

    def dof(self, equation, size):
        return size + 1

    def solve(self, equation, size):
        solution = ogabench.get_solver("fem-p1").solve(equation, size)
        if size == 2 and not Path(self.switch).exists():
            match self.mishap:
                case "raise":
                    raise ValueError("no luck")
                case "memory":
                    raise MemoryError
                case "hang":
                    time.sleep(600)
                case "nan":
                    solution.coefficients[0] = float("nan")
                case name:
                    os.kill(os.getpid(), getattr(signal, name))
        return solution


def run(out, *arguments, **options):
    return ogabench.run(*arguments, out=out, report=False, **options)


@pytest.fixture(scope="module")
def unbroken():
    return ogabench.run(**STUDY).frame


def assert_same_errors(frame, expected):
    pd.testing.assert_frame_equal(frame[ERRORS], expected[ERRORS], rtol=1e-9, atol=0)


def wait_for_rows(folder, count, is_alive=lambda: True):
    deadline = time.monotonic() + 300
    while len(list(folder.glob("rows/*.json"))) < count:
        assert is_alive()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_killed_at_several_points_and_resumed(tmp_path, unbroken):
    saved = {}
    for rows, how in ((1, signal.SIGKILL), (5, signal.SIGINT), (10, signal.SIGKILL)):
        command = [sys.executable, "-m", "ogabench", *COMMAND.split(), "--out", tmp_path]
        with subprocess.Popen(
            command,
            stderr=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            text=True,
            # Tests started in a shell's background would pass on an ignored Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as study:
            wait_for_rows(tmp_path, rows, lambda study=study: study.poll() is None)
            workers = psutil.Process(study.pid).children()
            study.send_signal(how)
            log = study.communicate()[1]  # it ends only once every worker has closed the pipe
        assert "Traceback" not in log
        assert study.returncode == (130 if how == signal.SIGINT else -signal.SIGKILL)
        assert workers
        saved |= {path: path.read_bytes() for path in tmp_path.glob("rows/*.json")}
        assert (ogabench.load(tmp_path).frame["status"] == "ok").sum() >= len(saved)
    assert_same_errors(run(tmp_path, **STUDY).frame, unbroken)
    assert all(path.read_bytes() == content for path, content in saved.items())


def test_a_full_disk_loses_nothing(tmp_path, unbroken, monkeypatch):
    def fail_after_three_rows(descriptor):
        if len(list(tmp_path.glob("rows/*.json"))) >= 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail_after_three_rows)
        with pytest.raises(StorageError, match="No space left"):
            run(tmp_path, **STUDY)
    assert (ogabench.load(tmp_path).frame["status"] == "ok").sum() >= 2
    frame = run(tmp_path, **STUDY, jobs=2).frame
    assert_same_errors(frame, unbroken)
    assert (frame["threads"] * frame["jobs"]).max() <= provenance.cores()
    assert frame["jobs"].max() == min(2, provenance.cores())


def test_what_is_reused(tmp_path, monkeypatch, capsys):
    def counts(
        problem="example1", solvers=("fem-p1", "oga[power=2,cells=64]"), sizes=(4, 8), **options
    ):
        run(tmp_path, problem, solvers, sizes, progress=True, **options)
        return next(line for line in capsys.readouterr().err.splitlines() if "to compute" in line)

    assert counts() == "4 row(s) to compute"
    assert (
        counts(solvers=["oga[cells=64]", "fem-p1"], sizes=[8, 4]) == "0 row(s) to compute, 4 reused"
    )
    next(tmp_path.glob("solutions/*fem*")).write_bytes(b"damaged")
    assert counts() == "1 row(s) to compute, 3 reused"
    assert counts(force=True) == "4 row(s) to compute"
    assert not (tmp_path / "previous").exists()
    assert counts(solvers=["fem-p1", "oga[cells=32]"]) == "2 row(s) to compute, 2 reused"
    assert "cells=64" in ogabench.load(tmp_path / "previous" / "1").frame["options"][2]
    monkeypatch.setattr(provenance, "code_version", lambda: "another")
    assert counts() == "4 row(s) to compute"


def test_mesh_content_and_callables_are_part_of_a_problem():
    def fingerprint(corner, factor):
        mesh = ogabench.Mesh(
            [[0, 0], [1, 0], [0, 1], [1, 1], corner], [[0, 1, 4], [1, 3, 4], [3, 2, 4], [2, 0, 4]]
        )
        return ogabench.Problem("p", mesh=mesh, f=lambda x, y: factor * x).fingerprint

    prints = [
        fingerprint(*case)
        for case in (([0.5, 0.5], 1), ([0.5, 0.5], 1), ([0.4, 0.5], 1), ([0.5, 0.5], 2))
    ]
    assert prints[0] == prints[1]
    assert len(set(prints)) == 3


def test_folders_that_are_not_ours_to_write(tmp_path):
    folder = shutil.copytree(FIXTURE, tmp_path / "results")
    with pytest.raises(InputError, match="another study"):
        run(folder, "example1", "fem-p1", 4)
    with locked(folder), pytest.raises(InputError, match="in use by another"):
        run(folder, "example1", "fem-p1", 4, force=True)
    assert (folder / "results.csv").read_bytes() == (FIXTURE / "results.csv").read_bytes()
    run(folder, "example1", "fem-p1", 4, force=True)
    assert (folder / "previous/1/results.csv").read_bytes() == (
        FIXTURE / "results.csv"
    ).read_bytes()


def test_one_bad_solve_never_sinks_the_rest(tmp_path):
    reasons = {
        "raise": "ValueError: no luck",
        "memory": "out of memory",
        "nan": "not finite",
        "SIGSEGV": "crashed",
        "SIGKILL": "out of memory",
        "hang": "timed out after 8 s",
    }
    solvers = [Troubled(mishap, str(tmp_path / "switch")) for mishap in reasons]
    frame = run(tmp_path / "out", "example1", solvers, [2, 3], timeout=8).frame
    assert frame["status"].tolist() == ["failed", "ok"] * len(reasons)
    assert all(
        reason in message
        for reason, message in zip(reasons.values(), frame["message"][::2], strict=True)
    )
    (tmp_path / "switch").mkdir()
    again = run(tmp_path / "out", "example1", solvers, [2, 3]).frame
    assert (again["status"] == "ok").all()
    assert again["seconds"][1::2].equals(frame["seconds"][1::2])


def test_a_failed_row_gives_status_1(cli):
    command = "run example2 --solver oga --size 256 --timeout 0.01 --no-report"
    status, output, _ = cli(*command.split())
    assert status == 1
    assert "timed out" in output


def test_a_cluster_gives_the_same_errors_though_a_worker_dies(tmp_path, unbroken):
    distributed = pytest.importorskip("distributed", reason="the extra [dask] is not installed")
    settings = {
        "host": "127.0.0.1",
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))

        def kill_a_worker():
            wait_for_rows(tmp_path, 2)
            os.kill(victim, signal.SIGKILL)

        killer = threading.Thread(target=kill_a_worker, daemon=True)
        killer.start()
        results = run(tmp_path, **STUDY, client=cluster.scheduler_address)
        killer.join()
        assert victim not in client.run(os.getpid).values()
        failing = ogabench.run("example1", Troubled("SIGSEGV"), [2, 3], client=client).frame
    assert_same_errors(results.frame, unbroken)
    assert results.study["engine"] == "dask"
    assert results.solution(solver="oga", size=48, case="c=5").dof == 144
    assert failing["status"].tolist() == ["failed", "ok"]


def test_format_1_opens_whole(tmp_path):
    results = ogabench.load(shutil.copytree(FIXTURE, tmp_path / "results"))
    assert results.frame["status"].tolist() == ["ok"] * 6
    for solver in ("oga", "fem-p2"):
        solution = results.solution(solver=solver, size=16)
        assert solution(0.25) == pytest.approx([0.5**0.5], abs=1e-3)
        assert solution.gradient(0.25)[0] == pytest.approx([2.2214], abs=5e-2)
    assert all(path.exists() for path in ogabench.report(results.folder) + results.export_vtu())


def test_a_newer_format_gets_a_clear_message(tmp_path):
    (tmp_path / "study.json").write_text(json.dumps({"format_version": 2}))
    for action in (
        ogabench.load,
        ogabench.report,
        lambda folder: run(folder, "example1", force=True),
    ):
        with pytest.raises(InputError, match=r"format version 2.*upgrade"):
            action(tmp_path)
