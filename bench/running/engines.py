"""Where tasks run: on this machine or on a Dask cluster. Each engine does its own scheduling."""

import contextlib
import multiprocessing
import pickle
import queue
import uuid
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import cloudpickle

from ogabench.problems.errors import InputError

from .. import provenance
from ..planning.plan import Outcome, Task
from .worker_process import Worker

Outcomes = Generator[Outcome, None, None]


class Local:
    """`jobs` solves at a time, with the cores shared out among them."""

    name = "local"

    def __init__(self, jobs: int, timeout: float | None) -> None:
        self.jobs, self.timeout = min(jobs, provenance.cores()), timeout
        self.threads = provenance.cores() // self.jobs

    def run(self, tasks: Sequence[Task]) -> Outcomes:
        workers = [Worker(self.threads, self.timeout) for _ in range(self.jobs)]
        idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        finished: queue.SimpleQueue[Outcome | Exception] = queue.SimpleQueue()
        for worker in workers:
            idle.put(worker)

        def supervise(task: Task) -> None:
            worker = idle.get()
            try:
                for outcome in worker.run(task):
                    finished.put(outcome)
            except Exception as error:
                finished.put(error)
            finally:
                idle.put(worker)

        pool = ThreadPoolExecutor(self.jobs)
        try:
            for task in tasks:
                pool.submit(supervise, task)
            for _ in range(sum(len(task.keys) for task in tasks)):
                result = finished.get()
                if isinstance(result, Exception):
                    raise result
                yield result
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for worker in workers:
                worker.close()
            pool.shutdown()


class Cluster:
    """dask.distributed. Problems go out, and results come back, over its own connections.

    Each Dask thread runs one single-threaded solve, so that no node is oversubscribed.
    """

    name, threads = "dask", 1

    def __init__(self, client: Any, timeout: float | None) -> None:
        self.client, self.timeout = client, timeout
        self.jobs = sum(client.nthreads().values())

    def run(self, tasks: Sequence[Task]) -> Outcomes:
        from distributed import Queue

        results = Queue(f"ogabench-{uuid.uuid4().hex}", client=self.client)
        running = {
            self.client.submit(
                _on_cluster, cloudpickle.dumps(task), self.timeout, results, pure=False
            ): task
            for task in tasks
        }
        pending = {key for task in tasks for key in task.keys.values()}
        try:
            while pending:
                # Looked up before the queue is drained: an ended task has sent all that it will.
                ended = [future for future in running if future.done()]
                arrived = []
                with contextlib.suppress(TimeoutError):
                    arrived.append(pickle.loads(results.get(timeout=0.2)))
                    arrived += map(pickle.loads, results.get(batch=True))
                for future in ended:
                    reason = "cancelled" if future.cancelled() else repr(future.exception())
                    keys = running.pop(future).keys.values()
                    arrived += [
                        Outcome.failure(key, f"the cluster lost this solve: {reason}")
                        for key in keys
                    ]
                for outcome in arrived:
                    # Dask runs a lost worker's tasks again, so a row may come twice.
                    if outcome.key in pending:
                        pending.remove(outcome.key)
                        yield outcome
        finally:
            with contextlib.suppress(Exception):
                self.client.cancel(list(running))
                results.close()


def _on_cluster(payload: bytes, timeout: float | None, results: Any) -> None:
    # Dask marks its workers as daemons, which may not start processes; ours end with their parent.
    multiprocessing.current_process().daemon = False
    with contextlib.closing(Worker(Cluster.threads, timeout)) as worker:
        for outcome in worker.run(cloudpickle.loads(payload)):
            results.put(pickle.dumps(outcome))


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
