"""Time a solve, and notice whether it had the processor to itself."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

import numba
from numba.core import event

from .messages import Announce, Message

# Windows counts processor time in ticks of 16 ms.
_SHORTEST_FOR_SHARE = 0.2 if sys.platform == "win32" else 0


class Timing(NamedTuple):
    seconds: float
    cpu_share: float | None


def cpu_share(wall: float, used: float, queued: float, threads: int) -> float:
    """The processor time that a solve got, over what it would have got on a quiet machine.

    That is the wall time at least. But two threads with half a core each use that much too, so the
    time for which they queued for a core counts as well, as far as the solve had cores to run on.
    """
    return used / max(wall, min(used + queued, threads * wall), 1e-9)


class Stopwatch:
    """The time of one run, which may pause between its sizes. Compilation does not count."""

    def __init__(self, announce: Announce) -> None:
        self._announce = announce
        self._wall = self._used = self._queued = 0.0
        self._compiling: list[float] = []
        announce(Message.NEW_RUN)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        self._announce(Message.MAY_I_TIME)
        with event.install_timer("numba:compiler_lock", self._compiling.append):
            queued, used = _queued_by_thread(), _processor_time()
            start = time.perf_counter()
            yield
            self._wall += time.perf_counter() - start
            self._used += _processor_time() - used
            self._queued += sum(
                max(total - queued.get(thread, 0), 0)
                for thread, total in _queued_by_thread().items()
            )
        self._announce(Message.TIMED)

    def reading(self) -> Timing:
        threads = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
        share = cpu_share(self._wall, self._used, self._queued, threads)
        seconds = max(self._wall - sum(self._compiling), 1e-6)
        return Timing(seconds, share if self._wall >= _SHORTEST_FOR_SHARE else None)


def _processor_time() -> float:
    """With that of any program which a solver ran."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _queued_by_thread() -> dict[str, float]:
    """The seconds for which each thread has waited for a core. Only Linux tells."""
    seconds = {}
    with contextlib.suppress(OSError):
        for thread in os.listdir("/proc/self/task"):
            with (
                contextlib.suppress(OSError, IndexError, ValueError),
                open(f"/proc/self/task/{thread}/schedstat", "rb", buffering=0) as file,
            ):
                seconds[thread] = int(file.read().split()[1]) / 1e9
    return seconds
