"""A task on a Dask worker: it runs in a process of its own, which Dask knows nothing about."""

import contextlib
import pickle
import threading
from collections.abc import Hashable, Iterator
from typing import Any

import psutil

from .. import memory_limits
from ..memory_limits import Limit
from .worker_process import Worker

THREADS = 1  # each Dask thread runs one solve, so no node is oversubscribed
_IDLE_SECONDS = 2.0

_lock = threading.Lock()
_idle: dict[Worker, tuple[str, threading.Timer]] = {}  # its study, and what will close it
_resident: dict[tuple[str, Hashable], int] = {}  # the bytes of each solve, by Dask worker and task


def run_on_node(payload: bytes, timeout: float | None, study: str) -> None:
    """`study` is the name of the queue for the outcomes."""
    from distributed import Queue, get_client, get_worker

    node = get_worker()
    key = node.get_current_task()
    allowed = node.memory_manager.memory_limit
    limit = Limit(allowed, "Dask's memory limit for this worker is") if allowed else None
    memory = min(filter(None, [limit, memory_limits.tightest()]))

    def watch(pid: int) -> str | None:
        if _is_cancelled(node, key):
            return "the study was stopped"
        return f"out of memory: {limit}" if limit and _must_yield(node, key, pid, limit) else None

    with (
        contextlib.closing(Queue(study, client=get_client())) as results,
        _borrowed(study, timeout, memory) as worker,
    ):
        try:
            for outcome in worker.run(pickle.loads(payload), watch=watch):
                results.put(pickle.dumps(outcome))
        finally:
            _resident.pop((node.id, key), None)


def _is_cancelled(node: Any, key: Hashable) -> bool:
    """Dask cannot stop a running task. It only marks it, after a cancel or its client's death."""
    state = node.state.tasks.get(key)
    return state is None or state.state == "cancelled"


def _must_yield(node: Any, key: Hashable, pid: int, limit: Limit) -> bool:
    """Whether this Dask worker's solves are over its limit together, and this is the largest."""
    try:
        own = _resident[node.id, key] = psutil.Process(pid).memory_info().rss
    except psutil.Error:
        return False
    sizes = [size for (owner, _), size in _resident.copy().items() if owner == node.id]
    return sum(sizes) > limit.size and own == max(sizes)


@contextlib.contextmanager
def _borrowed(study: str, timeout: float | None, memory: Limit) -> Iterator[Worker]:
    """Starting a process takes seconds, so each waits a moment for its study's next task."""
    with _lock:
        ready = (worker for worker, (last, _) in _idle.items() if last == study)
        if worker := next(ready, None):
            _idle.pop(worker)[1].cancel()
    worker = worker or Worker(THREADS, timeout, memory)
    try:
        yield worker
    except BaseException:
        worker.close()
        raise
    timer = threading.Timer(_IDLE_SECONDS, _retire, [worker])
    timer.daemon = True
    with _lock:
        _idle[worker] = study, timer
    timer.start()


def _retire(worker: Worker) -> None:
    with _lock:
        if _idle.pop(worker, None):
            worker.close()
