"""Run tasks on a Dask cluster."""

import contextlib
import pickle
import queue
import uuid
from collections.abc import Generator, Iterator, Sequence
from typing import Any

from ogabench.problems.errors import InputError

from ..planning.plan import Outcome, Task
from .cluster_node import THREADS, run_on_node
from .parcels import Parcel

_POLL_INTERVAL = 0.1


class Cluster:
    """dask.distributed. Problems go out, and results come back, over its own connections."""

    name, threads = "dask", THREADS

    def __init__(self, client: Any, timeout: float | None) -> None:
        self.client, self.timeout = client, timeout
        self.jobs = sum(client.nthreads().values())

    def run(self, tasks: Sequence[Task]) -> Generator[Outcome, None, None]:
        is_solved: dict[str, bool] = {}
        with contextlib.closing(self._arrivals(tasks)) as arrivals:
            for outcome in arrivals:
                # Dask runs a lost worker's tasks again, so a row may come twice.
                if outcome.is_retimed:
                    if is_solved.get(outcome.key):
                        yield outcome
                elif outcome.key not in is_solved:
                    is_solved[outcome.key] = outcome.row["status"] != "failed"
                    yield outcome

    def _arrivals(self, tasks: Sequence[Task]) -> Generator[Outcome, None, None]:
        """What the nodes send; and a failure for every row of a task, once that has ended."""
        from distributed import Queue

        results = Queue(f"ogabench-{uuid.uuid4().hex}", client=self.client)
        running: dict[Any, Task] = {}
        endings: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            for task in tasks:
                future = self.client.submit(
                    run_on_node,
                    pickle.dumps(Parcel.of(task)),
                    self.timeout,
                    results.name,
                    pure=False,
                )
                running[future] = task
                future.add_done_callback(endings.put)
            while running:
                # Looked up before the queue is drained: an ended task has sent all that it will.
                ended = list(_drained(endings))
                # This returns at once. The scheduler logs a traceback for a `get` that times out.
                if arrived := results.get(batch=True):
                    self.jobs = sum(self.client.nthreads().values()) or self.jobs
                yield from map(pickle.loads, arrived)
                for future in ended:
                    reason = "cancelled" if future.cancelled() else repr(future.exception())
                    for key in running.pop(future).keys.values():
                        yield Outcome.failure(key, f"the cluster lost this solve: {reason}")
        finally:
            with contextlib.suppress(Exception):
                self.client.cancel(list(running))
                results.close()


def _drained(endings: "queue.SimpleQueue[Any]") -> Iterator[Any]:
    with contextlib.suppress(queue.Empty):
        yield endings.get(timeout=_POLL_INTERVAL)
        while True:
            yield endings.get_nowait()


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; install ogabench with its extra [dask]") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at '{address}' ({' '.join(str(error).split())}); check"
            " the address, such as tcp://HOST:8786"
        ) from None
