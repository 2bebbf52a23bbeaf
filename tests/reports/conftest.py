import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import ogabench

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
