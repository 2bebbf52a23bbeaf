"""A results folder from someone else leads to no file outside it."""

import errno
import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import ogabench
from ogabench import InputError
from ogabench.storage.folder_writer import locked

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format-1" / "results"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FIXTURE, tmp_path / "results")


def run_in(folder):
    return ogabench.run("example1", "fem-p1", 4, out=folder, report=False, force=True)


@pytest.mark.parametrize("column", ["field", "solution"])
@pytest.mark.parametrize("name", ["{outside}", "../mine.npz", "link.npz", r"C:\mine.npz"])
def test_a_cell_that_leads_outside_is_refused(folder, column, name):
    frame = pd.read_csv(folder / "results.csv", dtype=str)
    outside = shutil.copy(folder / frame[column][0], folder.parent / "mine.npz")
    (folder / "link.npz").symlink_to(outside)
    frame.loc[0, column] = name.format(outside=outside)
    frame.to_csv(folder / "results.csv", index=False)
    for action in (ogabench.load, ogabench.report):
        with pytest.raises(InputError, match=r"names the file .* the folder"):
            action(folder)


def test_a_mesh_outside_is_refused(folder):
    study = json.loads((folder / "study.json").read_text())
    study["problems"][0]["mesh"] = "../mine.npz"
    (folder / "study.json").write_text(json.dumps(study))
    with pytest.raises(InputError, match="outside the folder"):
        ogabench.load(folder)


@pytest.mark.parametrize("name", ["study.json", "results.csv"])
def test_a_linked_file_is_not_read(folder, name):
    (folder / name).symlink_to((folder / name).rename(folder.parent / name))
    with pytest.raises(InputError, match="a link leads"):
        ogabench.load(folder)


def test_a_study_writes_through_no_link(folder):
    mine = folder.parent / "mine.txt"
    mine.write_text("precious")
    (folder / "rows").mkdir(exist_ok=True)
    links = "results.csv results.csv.partial study.json.partial .ogabench.lock rows/journal.jsonl"
    for name in links.split():
        (folder / name).unlink(missing_ok=True)
        (folder / name).symlink_to(mine)
    assert run_in(folder).frame["status"].tolist() == ["ok"]
    assert mine.read_text() == "precious"


@pytest.mark.parametrize("name", ["solutions", "previous"])
def test_a_linked_subfolder_is_refused(folder, name):
    (mine := folder.parent / "mine").mkdir()
    shutil.rmtree(folder / name, ignore_errors=True)
    (folder / name).symlink_to(mine)
    with pytest.raises(InputError, match=f"{name} is a link"):
        run_in(folder)
    assert not list(mine.iterdir())
    assert (folder / "results.csv").read_bytes() == (FIXTURE / "results.csv").read_bytes()


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_flock_is_locked_all_the_same(tmp_path, monkeypatch, code):
    def unsupported(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    with locked(tmp_path), pytest.raises(InputError, match="in use"), locked(tmp_path):
        pass
    assert not list(tmp_path.iterdir())
