"""A results folder, open for reading."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ogabench.problems.box import Box
from ogabench.problems.equation import Domain
from ogabench.problems.errors import InputError
from ogabench.problems.geometry.mesh import Mesh
from ogabench.reports.folder_format import VTU
from ogabench.reports.folder_reader import FolderError, Saved
from ogabench.solvers.protocol import Solution

from .storage.solution_files import ForeignSolution, load_solution


class Results:
    """A study's results, as `run`, `reproduce` and `load` return them.

    Attributes:
        frame: results.csv as a pandas DataFrame, with one row a solve.
        study: study.json as a dictionary: the command, the problems, versions and machine.
        folder: Where those files are.

    >>> results = ogabench.run("example1", "fem-p2", sizes=[8, 16])
    >>> results.frame["dof"].tolist()
    [17, 33]
    >>> results.solution(size=16)([[0.0]]).round(3)
    array([1.])
    """

    def __init__(self, folder: Path) -> None:
        try:
            self._saved = Saved.read(folder)
        except FolderError as error:
            raise InputError(str(error)) from None
        self.folder = folder
        self.frame: pd.DataFrame = self._saved.frame
        self.study: dict[str, Any] = self._saved.study

    def __repr__(self) -> str:
        return f"<Results: {len(self.frame)} rows in {self.folder}>"

    def solution(self, **columns: Any) -> Solution:
        """The saved solution of one row, as in `solution(solver="oga", size=64)`.

        Each keyword names a column of `frame`. Raises InputError unless exactly one row matches.
        """
        rows = self.frame[self.frame["solution"] != ""]
        for name, value in columns.items():
            if name not in rows:
                raise InputError(
                    f"there is no column '{name}'; use problem, case, solver, size, ..."
                )
            rows = rows[rows[name] == value]
        if len(rows) != 1:
            raise InputError(
                f"{len(rows)} saved solutions match {columns}; name exactly one, by problem, case,"
                " solver, label, size, seed or repeat"
            )
        return load_solution(self.folder / rows["solution"].iloc[0])

    def export_vtu(self, every_size: bool = False) -> list[Path]:
        """Write the largest solution of each series, or every one, to vtu/ in the folder.

        Returns the files' paths. Solutions above 3D, and those of plug-ins, are left out.
        """
        from .storage.vtu import write_on

        rows, paths = self.frame[self.frame["solution"] != ""], []
        if not every_size:
            rows = rows.sort_values("size").groupby(["problem", "case", "label"]).tail(1)
        for statement in self.study["problems"]:
            own = rows[(rows["problem"] == statement["name"]) & (rows["case"] == statement["case"])]
            for name in own["solution"] if statement["dim"] <= 3 else ():
                try:
                    solution = load_solution(self.folder / name)
                except ForeignSolution:
                    continue
                paths.append(self.folder / VTU / f"{Path(name).stem}.vtu")
                paths[-1].parent.mkdir(exist_ok=True)
                write_on(self._domain(statement), solution, paths[-1])
        return paths

    def _domain(self, statement: dict[str, Any]) -> Domain:
        if statement["mesh"] is None:
            return Box(np.array(statement["bounds"]))
        with np.load(self.folder / statement["mesh"]) as arrays:
            return Mesh(arrays["vertices"], arrays["cells"])
