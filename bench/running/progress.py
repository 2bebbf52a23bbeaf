"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import contextlib
import sys
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ..planning.plan import Outcome, Task
from ..wrapping import fitted, show

if TYPE_CHECKING:
    from rich import progress as bars


class Progress:
    def __init__(self, is_shown: bool) -> None:
        self.is_shown = is_shown
        self._bar: bars.Progress | None = None
        self._names: dict[str, str] = {}
        self._total = 0

    def say(self, line: str) -> None:
        if self._bar is not None:
            self._bar.console.print(
                fitted(line, sys.stderr), markup=False, highlight=False, emoji=False, soft_wrap=True
            )
        elif self.is_shown:
            show(line, sys.stderr)

    @contextlib.contextmanager
    def following(self, tasks: Sequence[Task], reused: int) -> Iterator[None]:
        # A plain dict finds its first item ever more slowly as those before it are removed.
        self._names = OrderedDict(
            (key, f"{task.case.problem.title}, {task.label}, size {size}")
            for task in tasks
            for size, key in task.keys.items()
        )
        self._total = len(self._names)
        self.say(f"{self._total} row(s) to compute" + (f", {reused} reused" if reused else ""))
        if not (self.is_shown and tasks and sys.stderr.isatty()):
            yield
            return
        from rich import progress as bars
        from rich.console import Console
        from rich.table import Column

        columns = [
            bars.SpinnerColumn(),
            bars.BarColumn(20),
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
        ]
        # Only the description gives way in a narrow terminal.
        rest = Column(ratio=1, no_wrap=True, overflow="ellipsis")
        text = bars.TextColumn("{task.description}", markup=False, table_column=rest)
        try:
            with bars.Progress(
                *columns, text, console=Console(stderr=True), refresh_per_second=1, expand=True
            ) as self._bar:
                self._bar.add_task(next(iter(self._names.values())), total=self._total)
                yield
        finally:
            self._bar = None

    def advance(self, outcome: Outcome) -> None:
        name, row = self._names.pop(outcome.key), outcome.row
        count = f"[{self._total - len(self._names)}/{self._total}]"
        if row["status"] == "failed":
            self.say(f"{count} {name}: failed: {row['message']}")
        elif self._bar is None:
            figures = f"L2 {row['l2']:.3e}, H1 {row['h1']:.3e}, {row['seconds']:.3g} s"
            self.say(
                f"{count} {name}: {figures}" + (" (warning)" if row["status"] == "warning" else "")
            )
        if self._bar is not None:
            following = next(iter(self._names.values()), "done")
            self._bar.update(self._bar.task_ids[0], advance=1, description=following)
