import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import ogabench
from ogabench.reports.document import Paragraph, Table
from ogabench.reports.folder_format import COLUMNS
from ogabench.reports.folder_reader import Saved
from ogabench.reports.outline import compose

FIXTURE = Path(__file__).parents[1] / "fixtures" / "format-1" / "results"
HOSTILE = r"=<script>alert(1)</script> #1 $x_2$ \b 5% & [Жук] --*"


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    """A sweep with seeds, whose name and description are full of markup."""
    problem = ogabench.Problem(
        HOSTILE,
        description=HOSTILE + " Λόγος",
        box=[[0, 1], [0, 1]],
        A="where(x < 0.5, 1, 1 + (x - 0.5)^2)",
        c=1,
        exact="sin(k*x + y)",
        parameters={"k": 1},
        boundary={"xmin": "dirichlet"},
    )
    solvers = ["oga[directions=random]", "fem-p1"]
    folder = tmp_path_factory.mktemp("sweep")
    return ogabench.run(
        problem, solvers, neurons=[8, 16], parameters={"k": ["pi", 5]}, seeds=[0, 1, 2], out=folder
    )


@pytest.fixture
def old_folder(tmp_path):
    """A copy of the folder that the first release wrote: oga and fem-p2 on a rod."""
    return shutil.copytree(FIXTURE, tmp_path / "results")


@pytest.fixture
def made_up(old_folder):
    """Turns that folder into a sweep of k over these values, with its rows changed at will."""

    def make(values, change=lambda frame: frame):
        study = json.loads((old_folder / "study.json").read_text())
        (problem,) = study["problems"]
        cases = [f"k={value}" for value in values]
        study["problems"] = [
            problem | {"case": case, "swept": {"k": str(value)}, "parameters": {"k": value}}
            for case, value in zip(cases, values, strict=True)
        ]
        study["series"] = [one | {"case": case} for case in cases for one in study["series"]]
        (old_folder / "study.json").write_text(json.dumps(study))
        rows = pd.read_csv(old_folder / "results.csv")
        frame = pd.concat([rows.assign(case=case) for case in cases], ignore_index=True)
        change(frame).to_csv(old_folder / "results.csv", index=False)
        return old_folder

    return make


@pytest.fixture
def study_of(tmp_path):
    """A study in memory, from rows that give only the columns that matter to a test.

    `series` adds to a label's entry in study.json, and `statement` to every problem's.
    """
    template = json.loads((FIXTURE / "study.json").read_text())
    blank = {name: "" if kind is str else None for name, kind in COLUMNS.items()}
    blank |= {"problem": "rod", "status": "ok", "seconds_spread": 0.0}

    def make(rows, series=None, statement=None, **study):
        rows = [blank | {"solver": row["label"].partition(" ")[0]} | row for row in rows]
        types = {str: "str", int: "Int64", float: "float64"}
        frame = pd.DataFrame(rows).astype({name: types[kind] for name, kind in COLUMNS.items()})
        study["problems"] = [
            template["problems"][0] | {"name": name, "case": case} | (statement or {})
            for name, case in dict.fromkeys((row["problem"], row["case"]) for row in rows)
        ]
        study["series"] = [
            {"problem": name, "case": case, "label": label, "size_label": "n", "h1_order": None}
            | {"is_network": label.startswith("oga")}
            | (series or {}).get(label, {})
            for name, case, label in dict.fromkeys(
                (row["problem"], row["case"], row["label"]) for row in rows
            )
        ]
        return Saved(tmp_path, template | study, frame)

    return make


@pytest.fixture
def first_page():
    """The words of a study's summary, and the rows of its tables by name."""

    def read(saved):
        blocks = compose(saved).sections[0].blocks
        words = " ".join(f"{b.lead} {b.text}".strip() for b in blocks if isinstance(b, Paragraph))
        tables = {
            table.name: [[cell.text for cell in row] for row in table.shown.rows]
            for table in blocks
            if isinstance(table, Table)
        }
        return words, tables

    return read
