"""The life of a worker process: load the libraries, then carry out tasks until the study ends."""

import contextlib
import gc
import multiprocessing.connection
import os
import sys
import threading
import time
import warnings
from typing import Any

import psutil

from ogabench.problems.user_code.importing import explained

from .. import memory_limits
from .messages import Message
from .parcels import Parcel


def serve(parent: int, handle: int) -> None:
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    with contextlib.suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
        score.write("500")  # if memory runs out, Linux should pick this process, not the study
    connection = _connection(handle)
    if not sys.warnoptions:  # a row's message says what an overflow in NumPy has led to
        warnings.simplefilter("ignore", RuntimeWarning)
    _load_libraries()
    gc.freeze()  # or a full collection of their objects would now and then fall in a timed solve
    gc.enable()
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            sys.path[:], memory, parcel = connection.recv()
            ending = _carry_out(parcel, memory or memory_limits.tightest(), connection)
            for stream in filter(None, (sys.stdout, sys.stderr)):
                with contextlib.suppress(OSError, ValueError):
                    stream.flush()  # what a solver printed; this process ends by a kill
            connection.send(ending)


def _connection(handle: int) -> Any:
    if sys.platform == "win32":
        return multiprocessing.connection.PipeConnection(handle)
    os.set_inheritable(handle, False)  # a program that a solver starts must not hold it open
    return multiprocessing.connection.Connection(handle)


def _load_libraries() -> None:
    """While the study plans, it has nothing for this process to do."""
    import numpy as np

    from ogabench.problems.geometry.simplices import Simplices
    from ogabench.solvers.registry import built_in_class

    from . import timed_solve  # noqa: F401

    built_in_class("oga")
    Simplices(np.array([[0.0], [1.0]]), np.array([[0, 1]])).geometry()  # Numba's first call is slow


def _carry_out(parcel: Parcel, memory: memory_limits.Limit, connection: Any) -> tuple[Message, Any]:
    from .timed_solve import perform

    def announce(message: Message) -> None:
        connection.send((message, None))
        if message is Message.MAY_I_TIME:
            connection.recv()

    try:
        for outcome in perform(parcel.opened(), announce, memory):
            connection.send((Message.OUTCOME, outcome))
    except MemoryError as error:
        return Message.ERROR, f"out of memory: {error}"
    except (Exception, SystemExit) as error:
        return Message.ERROR, explained(error)
    return Message.DONE, None


def _exit_with(parent: int) -> None:
    """Leave no orphan computing when the study is killed."""
    with contextlib.suppress(psutil.Error):
        study = psutil.Process(parent)
        while study.is_running() and study.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)
