"""A worker process that can crash, hang or be killed without harm to the study."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

import cloudpickle
from loky.backend.context import get_context

from ..planning.plan import Outcome, Task

_THREAD_VARIABLES = ("NUMBA", "OMP", "OPENBLAS", "MKL")


class Worker:
    """Runs one task at a time. The process starts when needed, and again after it has died."""

    def __init__(self, threads: int, timeout: float | None) -> None:
        self.timeout = timeout
        self._environment = {f"{name}_NUM_THREADS": str(threads) for name in _THREAD_VARIABLES}
        self._process: Any = None
        self._connection: Any = None
        self._is_closed = False
        self._lock = threading.Lock()

    def run(self, task: Task) -> Iterator[Outcome]:
        """Yield an outcome for each of the task's keys, whatever happens to the process."""
        pending = list(task.keys.values())
        try:
            for outcome in self._converse(task):
                pending.remove(outcome.key)
                yield outcome
        except _Failure as failure:
            yield from (Outcome.failure(key, str(failure)) for key in pending)

    def close(self) -> None:
        """Stop for good; this may be called from another thread."""
        with self._lock:
            self._is_closed = True
            if self._process is not None:
                _kill(self._process)

    def _converse(self, task: Task) -> Iterator[Outcome]:
        try:
            payload = cloudpickle.dumps(task)
        except Exception as error:
            raise _Failure(
                f"the problem or solver cannot be sent to a worker process: {error}"
            ) from None
        self._start()
        left, deadline = self.timeout, None
        try:
            self._connection.send_bytes(payload)
            while True:
                if deadline is not None and not self._connection.poll(
                    max(0, deadline - time.monotonic())
                ):
                    self._reap()
                    raise _Failure(f"timed out after {self.timeout:g} s (--timeout)")
                kind, content = self._connection.recv()
                if kind == "clock" and left is not None:
                    if deadline is not None:
                        left = deadline - time.monotonic()
                    deadline = time.monotonic() + left if content else None
                elif kind == "outcome":
                    yield content
                elif kind == "error":
                    raise _Failure(content)
                elif kind == "done":
                    return
        except (EOFError, OSError):
            self._process.join(5)
            raise _Failure(_cause_of_death(self._reap())) from None

    def _start(self) -> None:
        with self._lock:
            if self._is_closed:
                raise _Failure("the study was stopped")
            if self._process is None or not self._process.is_alive():
                # Unlike multiprocessing's, loky's processes do not run the user's script again.
                context = get_context("loky")
                self._connection, theirs = context.Pipe()
                self._process = context.Process(
                    target=_serve, args=(theirs, os.getpid()), env=self._environment
                )
                self._process.start()
                theirs.close()

    def _reap(self) -> int | None:
        with self._lock:
            process, self._process = self._process, None
            _kill(process)
            self._connection.close()
            return process.exitcode


class _Failure(Exception):
    pass


def _kill(process: Any) -> None:
    if process.is_alive():
        with contextlib.suppress(OSError):
            os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    process.join()


def _cause_of_death(code: int | None) -> str:
    if code is None or code >= 0:
        return f"the worker process crashed with exit status {code}"
    if code == -9:
        return "the worker process was killed (SIGKILL), most likely for running out of memory"
    return f"the worker process crashed: {signal.strsignal(-code)} (signal {-code})"


def _serve(connection: Any, parent: int) -> None:
    from .timed_solve import perform

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the study's to handle
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    with contextlib.suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
        score.write("500")  # if memory runs out, Linux should pick this process, not the study
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            payload = connection.recv_bytes()
            try:
                task = cloudpickle.loads(payload)
                for outcome in perform(task, lambda on: connection.send(("clock", on))):
                    connection.send(("outcome", outcome))
                connection.send(("done", None))
            except MemoryError as error:
                connection.send(("error", f"out of memory: {error}"))
            except Exception as error:
                connection.send(("error", f"{type(error).__name__}: {error}"))


def _exit_with(parent: int) -> None:
    """Leave no orphan computing when the study is killed."""
    import psutil

    with contextlib.suppress(psutil.Error):
        study = psutil.Process(parent)
        while study.is_running() and study.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)
