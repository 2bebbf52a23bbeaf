"""A results folder, open for reading."""

import contextlib
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ogabench.problems.errors import InputError
from ogabench.reports.confined import replacing
from ogabench.reports.folder_format import VTU
from ogabench.reports.folder_reader import FolderError, Saved
from ogabench.solvers.protocol import Solution

from .storage import solution_files
from .storage.saved_domains import saved_domain
from .storage.solution_files import ForeignSolution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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

    def _repr_html_(self) -> str:
        from .displays import results_html

        return results_html(self._saved)

    def plot(
        self, kind: str | None = None, *, problem: str | None = None, case: str | None = None
    ) -> "Figure":
        """One of the report's figures, as a Matplotlib figure.

        Args:
            kind: "overview" or "profile", over the problems; "dof", "seconds" or "fields", for
                one. Default: "dof" for one problem, and "overview" for several.
            problem, case: Keep only the rows with these values in `frame`.

        >>> figure = ogabench.run("example1", "fem-p2", sizes=[8, 16]).plot()
        >>> figure.axes[1].get_ylabel()
        'H¹ error'
        """
        from .displays import plot_results

        return plot_results(self._saved, kind, problem, case)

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
        row = rows.iloc[0]
        solution = load_solution(self.folder / row["solution"])
        # Now, and not at `plot`: a temporary folder may be gone by then.
        for statement in self.study["problems"]:
            if (statement["name"], statement["case"]) == (row["problem"], row["case"]):
                with contextlib.suppress(InputError):  # without its mesh, it can still be called
                    solution.plot_domain = saved_domain(self.folder, statement)
        return solution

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
                file_name = f"{VTU}/{Path(name).stem}.vtu"
                with replacing(self.folder, file_name) as partial:
                    write_on(saved_domain(self.folder, statement), solution, partial)
                paths.append(self.folder / file_name)
        return paths


def load_solution(path: str | PathLike[str]) -> Solution:
    """Open the .npz file of a built-in solver's solution. It can be called at points, and plotted.

    >>> results = ogabench.run("example1", "fem-p2", sizes=16)
    >>> u = ogabench.load_solution(results.folder / results.frame["solution"][0])
    >>> u([[1.0]]).round(3)
    array([-1.])
    """
    solution = solution_files.load_solution(path)
    solution.saved_at = Path(path).absolute()
    return solution
