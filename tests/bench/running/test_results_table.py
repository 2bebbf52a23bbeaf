"""results.csv costs a fixed amount a row, and loses none to a kill or to a spreadsheet."""

import errno
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import ogabench
from ogabench.cli.benchmark.rows import many_rows
from ogabench.planning.plan import Outcome
from ogabench.planning.planner import plan_run
from ogabench.reports.journal import JOURNAL_FILE
from ogabench.running.execution import execute
from ogabench.running.progress import Progress
from ogabench.storage import results_table
from ogabench.storage.folder_writer import Store, existing_study


@pytest.fixture
def study(monkeypatch):
    """Saves made-up rows, each of which takes 10 ms; `after` hears how many are saved."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(results_table, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)

    def carry_out(folder, count, after=lambda saved: None, solvers="fem-p1", **columns):
        def outcomes(tasks):
            rows = [row for task in tasks for row in task.keys.items()]
            for saved, (size, key) in enumerate(rows, start=1):
                clock.now += 0.01
                errors = {"dof": size, "l2": size**-2.0, "h1": 1 / size, "seconds": 0.01}
                yield Outcome(key, {"status": "ok", **errors, **columns})
                after(saved)

        engine = SimpleNamespace(name="local", jobs=1, threads=1, timeout=None, run=outcomes)
        plan = plan_run("example1", solvers, range(1, count + 1), None, {}, None, 1)
        folder.mkdir(exist_ok=True)
        execute(plan, folder, existing_study(folder), engine, False, Progress(True))

    return carry_out


def solved(frame):
    return frame[frame["status"] == "ok"]


def test_ten_times_the_rows_write_at_most_twelve_times_the_bytes(study, tmp_path, monkeypatch):
    written = []
    monkeypatch.setattr(Store, "write", lambda _, name, content: written.append(len(content)))
    monkeypatch.setattr(Store, "append", Store.write)
    study(tmp_path, 200)
    few = sum(written)
    written.clear()
    study(tmp_path, 2000)
    assert few < sum(written) <= 12 * few


def test_a_small_table_is_always_up_to_date(study, tmp_path):
    counts = []
    study(tmp_path, 30, lambda _: counts.append(len(solved(pd.read_csv(tmp_path / "results.csv")))))
    assert counts == list(range(1, 31))


def test_a_kill_loses_no_row_of_a_large_table(study, tmp_path):
    whole, killed = tmp_path / "whole", tmp_path / "killed"
    study(whole, 400, lambda saved: saved == 100 and shutil.copytree(whole, killed))
    with (killed / JOURNAL_FILE).open("ab") as journal:
        journal.write(b'[100, ["exam')
    assert len(solved(pd.read_csv(killed / "results.csv"))) < 100
    expected = ogabench.load(whole).frame
    pd.testing.assert_frame_equal(solved(ogabench.load(killed).frame), expected[:100])
    assert expected["l2_order"][1:].tolist() == pytest.approx([2] * 399)
    assert not (whole / JOURNAL_FILE).exists()

    shutil.copy(whole / "results.csv", killed)  # the journal belongs to another table now
    (killed / JOURNAL_FILE).write_bytes(
        (killed / JOURNAL_FILE).read_bytes().replace(b'"ok"', b'"failed"')
    )
    pd.testing.assert_frame_equal(ogabench.load(killed).frame, expected)


def test_a_spreadsheet_that_holds_the_table_does_not_stop_a_study(
    study, tmp_path, monkeypatch, capsys
):
    replace = Path.replace

    def as_on_windows(source, target):
        if target.name == "results.csv":
            raise PermissionError(errno.EACCES, "Access is denied", source, None, target)
        return replace(source, target)

    study(tmp_path, 5, lambda _: monkeypatch.setattr(Path, "replace", as_on_windows))
    assert "open in another program" in capsys.readouterr().err
    assert len(solved(ogabench.load(tmp_path).frame)) == 5
    with pytest.raises(ogabench.InputError, match="close any program"):
        study(tmp_path, 6)
    assert len(solved(ogabench.load(tmp_path).frame)) == 5


def test_a_solvers_long_message_leaves_the_table_readable(study, tmp_path):
    study(tmp_path, 1, message="a\r" * 70_000)
    assert len(pd.read_csv(tmp_path / "results.csv", engine="python")["message"][0]) == 30_000


def test_two_specs_of_one_solver_share_their_solves(study, tmp_path):
    equation, counts = ogabench.get_problem("example1").equation, []
    solvers = ["oga", ogabench.get_solver("oga").resolved(equation, 3)]
    study(tmp_path, 3, counts.append, solvers)
    frame = solved(ogabench.load(tmp_path).frame)
    assert (counts[-1], len(frame), frame["label"].nunique()) == (3, 6, 2)


def test_the_benchmark_of_rows(monkeypatch):
    counts = []

    def run(*arguments, **options):
        counts.append(len(plan_run(*arguments, None, {}, None, options["repeat"]).series) * 10)
        return SimpleNamespace(frame=pd.DataFrame({"status": ["ok"]}))

    monkeypatch.setattr("ogabench.cli.benchmark.rows.run", run)
    few, many, ratio = many_rows()
    assert counts[1:] == [200, 2000]
    assert ("200 rows" in few, "2,000 rows" in many, "10 x the rows" in ratio) == (True,) * 3
