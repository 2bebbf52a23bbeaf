"""The steps of greedy runs. A run's sizes share one file, and a row says how many are its own."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ogabench.problems.errors import InputError
from ogabench.reports.folder_format import history_file
from ogabench.reports.folder_reader import Saved, read_arrays

from ..planning.plan import Plan
from .folder_writer import Store
from .solution_files import packed

if TYPE_CHECKING:
    import pandas as pd

History = Mapping[str, np.ndarray]
RUN_COLUMNS = ["problem", "case", "solver", "label", "seed", "repeat"]  # they tell runs apart


class Histories:
    def __init__(self, store: Store, plan: Plan) -> None:
        self._store = store
        self._shared_files = {
            key: history_file(series.key("all"))
            for series in plan.series
            if series.solver.is_incremental
            for key in series.keys.values()
        }
        self.columns: dict[str, dict[str, Any]] = {}  # for the rows saved so far, by key

    def save(self, key: str, history: History) -> None:
        name = self._shared_files.get(key)
        saved = read_arrays(self._store.folder, name) if name else {}
        if name is None or (saved and not _begin_alike(saved, history)):
            name, saved = history_file(key), {}
        if _length(history) >= _length(saved):
            self._store.write(name, packed(history))
        self.columns[key] = {"history": name, "steps": _length(history)}


def steps_of(saved: Saved, rows: "pd.DataFrame") -> "pd.DataFrame":
    """The steps of each run among these rows, up to its largest size."""
    import pandas as pd  # a running study has no need of it

    rows = rows[(rows["history"] != "") & rows["steps"].notna()]
    if rows.empty:
        labels = dict.fromkeys(saved.frame["label"][saved.frame["history"] != ""])
        raise InputError(
            f"no matching row has a history; these solvers have one: {', '.join(labels)}"
            if labels
            else "this study has no history; only greedy solvers, such as oga, record one. If"
            " an earlier release wrote the folder, run the study again"
        )
    last = rows.sort_values("size").drop_duplicates(RUN_COLUMNS, keep="last").sort_index()
    tables = []
    for index, row in last.iterrows():
        history, count = saved.arrays(row["history"]), row["steps"]
        if not history or any(one.ndim != 1 or len(one) < count for one in history.values()):
            raise InputError(
                f"{saved.folder / row['history']} is missing or damaged; run the study again"
            )
        run = last.loc[[index] * count, RUN_COLUMNS].reset_index(drop=True)
        tables.append(run.assign(**{name: column[:count] for name, column in history.items()}))
    widest = max(tables, key=lambda table: table.shape[1])  # so that w3 comes before bias
    steps = pd.concat(tables, ignore_index=True)
    return steps[list(dict.fromkeys([*widest, *steps]))]


def _length(history: History) -> int:
    return max((column.size for column in history.values()), default=0)


def _begin_alike(first: History, second: History) -> bool:
    steps = min(_length(first), _length(second))
    return first.keys() == second.keys() and all(
        np.array_equal(first[name].ravel()[:steps], second[name][:steps], equal_nan=True)
        for name in first.keys() - {"seconds"}
    )
