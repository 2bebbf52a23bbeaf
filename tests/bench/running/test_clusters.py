"""A Dask cluster in this process, so that its log can be read."""

import _thread
import logging.handlers
import os
import signal
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import cloudpickle
import psutil
import pytest

import ogabench

distributed = pytest.importorskip("distributed", reason="the extra [dask] is not installed")
cloudpickle.register_pickle_by_value(sys.modules[__name__])


@dataclass(frozen=True)
class Endless(ogabench.Solver):
    name = "endless"
    folder: str = ""  # it leaves its process's id there

    def dof(self, equation, size):
        return size

    def solve(self, equation, size):
        Path(self.folder, f"{os.getpid()}.pid").touch()
        time.sleep(600)


def connected(**settings):
    addresses = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    return distributed.Client(processes=False, threads_per_worker=1, **addresses, **settings)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def test_late_workers_are_counted_and_nothing_is_logged(tmp_path, monkeypatch):
    log = logging.handlers.BufferingHandler(10**6)
    with connected(n_workers=0, memory_limit=None) as client, monkeypatch.context() as patch:

        def join_late():
            wait_for(lambda: client.cluster.scheduler.tasks)
            client.cluster.scale(1)

        patch.setattr(logging.getLogger("distributed"), "handlers", [log])
        threading.Thread(target=join_late, daemon=True).start()
        results = ogabench.run("example1", "fem-p1", [4, 8], client=client)
    assert results.frame[["status", "jobs"]].values.tolist() == [["ok", 1]] * 2
    assert results.study["jobs"] == 1
    assert [record.getMessage() for record in log.buffer if record.levelno >= logging.ERROR] == []


def test_ctrl_c_stops_the_solves(tmp_path):
    def interrupt():
        wait_for(lambda: list(tmp_path.glob("*.pid")))
        _thread.interrupt_main()

    # Tests started in a shell's background ignore Ctrl-C.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with connected(n_workers=1, memory_limit=None) as client:
            threading.Thread(target=interrupt, daemon=True).start()
            with pytest.raises(KeyboardInterrupt):
                ogabench.run("example1", Endless(str(tmp_path)), [4, 8], client=client)
            (node,) = client.cluster.workers.values()
            wait_for(lambda: not node.active_keys)
            (started,) = tmp_path.glob("*.pid")
            assert not psutil.pid_exists(int(started.stem))
    finally:
        signal.signal(signal.SIGINT, usual)


def test_the_memory_limit_of_dask_holds_for_the_solving_process(tmp_path):
    import dask

    # The Dask worker is this process, which is itself over the limit.
    unmanaged = {f"distributed.worker.memory.{key}": False for key in ("target", "spill", "pause")}
    with dask.config.set(unmanaged), connected(n_workers=1, memory_limit="30MB") as client:
        frame = ogabench.run("example1", Endless(str(tmp_path)), 4, client=client).frame
    assert frame["message"][0] == "out of memory: Dask's memory limit for this worker is 0.03 GB"
