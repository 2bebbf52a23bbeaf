"""Which files a report writes, and where it will not read or write."""

import shutil
import subprocess
import sys

import pandas as pd
import pytest
import typst

import ogabench
from ogabench.reports import build

# As the first release named them, for a sweep whose two cases differ in a sign alone.
TABLES = [
    "summary", "rod-sweep-k", "rod-k-1-winners", "rod-k-1-orders", "rod-k-1-matched-dof",
    "rod-k-1-results", "rod-k-1-winners-7", "rod-k-1-orders-8", "rod-k-1-matched-dof-9",
    "rod-k-1-results-10", "environment", "options",
]  # fmt: skip
FIGURES = [
    "rod-sweep-k", "rod-k-1-dof", "rod-k-1-seconds", "rod-k-1-fields", "rod-k-1-dof-5",
    "rod-k-1-seconds-6", "rod-k-1-fields-7",
]  # fmt: skip


def test_every_file_of_the_first_release_keeps_its_name_and_cells(made_up):
    folder = made_up([-1, 1])
    ogabench.report(folder, "md,tex")
    expected = {f"tables/{name}.{kind}" for name in TABLES for kind in ("csv", "md", "tex")}
    expected |= {f"figures/{name}.{kind}" for name in FIGURES for kind in ("pdf", "png")}
    assert expected <= {path.relative_to(folder).as_posix() for path in folder.glob("*/*")}
    summary = pd.read_csv(folder / "tables" / "summary.csv")
    assert summary["problem"].tolist() == ["rod (k=-1)", "rod (k=1)"]
    assert summary[["by", "by.1"]].iloc[0].tolist() == pytest.approx([2.60418121, 6.22870179])
    assert "rod, k = −1" in (folder / "tables" / "summary.md").read_text()


def test_links_are_replaced_and_never_written_through(old_folder, tmp_path):
    precious, elsewhere = tmp_path / "precious", tmp_path / "elsewhere"
    precious.write_text("mine")
    elsewhere.mkdir()
    for name in ("report.html", "report.html.partial", ".report-files.json"):
        (old_folder / name).symlink_to(precious)
    (old_folder / "tables").symlink_to(elsewhere)
    with pytest.raises(build.ReportError, match="tables/ is a symbolic link"):
        build.write_report(old_folder, {"html"})
    assert (precious.read_text(), list(elsewhere.iterdir())) == ("mine", [])
    assert "<h1>" in (old_folder / "report.html").read_text()


@pytest.mark.parametrize("way", ["absolute", "upward", "link"])
def test_no_picture_is_read_from_outside_the_folder(old_folder, tmp_path, way):
    outside = shutil.move(old_folder / "fields", tmp_path / "fields")
    frame = pd.read_csv(old_folder / "results.csv")
    if way == "link":
        (old_folder / "fields").symlink_to(outside)
    else:
        frame["field"] = (f"{tmp_path}/" if way == "absolute" else "../") + frame["field"]
    frame.to_csv(old_folder / "results.csv", index=False)
    with pytest.raises(ogabench.InputError, match="names the file"):
        ogabench.report(old_folder)
    assert not (old_folder / "figures").exists()


def test_a_report_imports_nothing_from_the_current_folder(old_folder):
    for module in ("cloudpickle", "signal", "matplotlib", "typst", "loky"):
        (old_folder / f"{module}.py").write_text("open('imported', 'w').close()")
    command = [sys.executable, "-P", "-c", "from ogabench.cli import main; main()"]
    subprocess.run([*command, "report", ".", "--format", "md"], cwd=old_folder, check=True)
    assert (old_folder / "figures" / "overview.png").exists()
    assert not (old_folder / "imported").exists()


@pytest.mark.parametrize("error", [RuntimeError, TypeError])
def test_a_broken_typst_costs_the_pdf_report_alone(old_folder, monkeypatch, error):
    def refuse(*arguments, **keywords):
        raise error("too old")

    monkeypatch.setattr(typst, "compile", refuse)
    monkeypatch.setattr("ogabench.reports.formats.webpage.formula_svg", refuse)
    with pytest.raises(build.ReportError, match=r"^report.pdf: \w+: too old; every other file"):
        build.write_report(old_folder, {"html", "pdf", "tex"})
    assert "-div(A grad u)" in (old_folder / "report.html").read_text()
    assert (old_folder / "figures" / "overview.pdf").read_bytes().startswith(b"%PDF")
    assert (old_folder / "tables" / "summary.tex").exists()
