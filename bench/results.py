"""A results folder, open for reading."""

import contextlib
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ogabench.problems.errors import InputError
from ogabench.reports.confined import replace_file
from ogabench.reports.folder_format import VTU
from ogabench.reports.folder_reader import Saved
from ogabench.solvers.protocol import Solution

from .storage.folder_writer import refusing_damage
from .storage.histories import steps_of
from .storage.saved_domains import saved_domain
from .storage.solution_files import ForeignSolution, load_solution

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
        with refusing_damage():
            self._saved = Saved.read(folder)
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
            kind: "overview" or "profile", over the problems; "dof", "seconds", "fields" or
                "history", for one. Default: "dof" for one problem, and "overview" for several.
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
        rows = self._rows_with("solution", columns)
        if len(rows) != 1:
            raise InputError(
                f"{len(rows)} saved solutions match {columns}; name exactly one, by problem, case,"
                " solver, label, size, seed or repeat"
            )
        row = rows.iloc[0]
        solution = load_solution(self.folder / row["solution"])
        # Now, and not at `plot`: a temporary folder may be gone by then.
        with contextlib.suppress(InputError):  # without its mesh, it can still be called
            solution.plot_domain = saved_domain(self.folder, self._saved.statement(row))
        return solution

    def history(self, **columns: Any) -> pd.DataFrame:
        """A row for each greedy step of the runs that match, as in `history(solver="oga")`.

        Each keyword names a column of `frame`. The first columns of the result tell the runs
        apart. Then come `n`, the chosen neuron (`w1`, ..., `bias`), its `score`, and the `seconds`
        since the run began. A run is given up to its largest size, or up to `size=`.

        >>> steps = ogabench.run("example1", "oga", sizes=[4, 8]).history(solver="oga")
        >>> steps["n"].tolist()
        [1, 2, 3, 4, 5, 6, 7, 8]
        """
        return steps_of(self._saved, self._rows_with("history", columns))

    def _rows_with(self, file_column: str, columns: dict[str, Any]) -> pd.DataFrame:
        rows = self.frame[self.frame[file_column] != ""]
        for name, value in columns.items():
            if name not in rows:
                raise InputError(
                    f"there is no column '{name}'; use problem, case, solver, size, ..."
                )
            is_match = rows[name] == value
            if name == "solver" and not is_match.any():  # as it is called in tables and plots
                is_match = rows["label"] == value
            rows = rows[is_match]
        return rows

    def export_vtu(self, every_size: bool = False) -> list[Path]:
        """Write the largest solution of each series, or every one, to vtu/ in the folder.

        Returns the files' paths. Solutions above 3D, and those of plug-ins, are left out.
        """
        from .storage.vtu import write_on

        rows, paths = self.frame[self.frame["solution"] != ""], []
        if not every_size:
            rows = rows.sort_values("size").groupby(["problem", "case", "label"]).tail(1)
        for row in rows.sort_index().to_dict("records"):
            statement = self._saved.statement(row)
            if statement["dim"] > 3:
                continue
            name = f"{VTU}/{Path(row['solution']).stem}.vtu"
            with contextlib.suppress(ForeignSolution), tempfile.TemporaryDirectory() as scratch:
                solution = load_solution(self.folder / row["solution"])
                draft = Path(scratch, "draft.vtu")  # meshio writes only to a path
                write_on(saved_domain(self.folder, statement), solution, draft)
                replace_file(self.folder, name, draft.read_bytes())
                paths.append(self.folder / name)
        return paths
