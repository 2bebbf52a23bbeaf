"""How the kernels are compiled, and how their work is shared among threads.

Kernels release the GIL and run on a plain thread pool. Numba's own `parallel=True` would take
twice as long to compile them, and its idle threads spin.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numba
import numpy as np

from ....problems.machine_code import compiled
from .simd import intrinsic

_COMMON: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Only loops that are meant to be reordered get `reassoc`; it would undo careful cancellation.
_EXACT, _REORDERED = {"contract", "nsz", "nnan"}, {"contract", "nsz", "nnan", "reassoc"}
_HIDDEN: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True}

kernel = compiled(nogil=True, fastmath=_EXACT, **_COMMON)
# Helpers are called from kernels alone, and allocate nothing.
helper = numba.njit(fastmath=_EXACT, **_HIDDEN, **_COMMON)
# For a helper in an inner loop that LLVM finds too large to inline on its own.
inlined_helper = numba.njit(fastmath=_EXACT, forceinline=True, **_HIDDEN, **_COMMON)
# Unless inlined, these round differently when just compiled and when loaded from the cache.
vector_helper = numba.njit(fastmath=_REORDERED, forceinline=True, **_HIDDEN, **_COMMON)

_THREADS: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
_LEAST_WORK = 150_000  # in visits to a point; below it, waking a thread costs more than it saves


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_THREADS - 1, "ogabench")


@intrinsic
def claim(typing: Any, counter: Any) -> Any:
    """In a kernel: the number of the next task that no thread has taken."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", address, context.get_constant(numba.int64, 1), "monotonic")

    return numba.int64(counter), generate


def share(function: Callable[..., None], tasks: int, work: float, *arguments: Any) -> None:
    """Call function(counter, *arguments) on each thread, to `claim` tasks until none is left.

    Each task writes its own output, so it does not matter which thread takes it.
    """
    counter = np.zeros(1, np.int64)
    threads = min(_THREADS, tasks) if work > _LEAST_WORK else 1
    others = [_pool().submit(function, counter, *arguments) for _ in range(1, threads)]
    try:
        function(counter, *arguments)
    finally:
        for future in others:
            if not future.cancel():
                future.result()


if hasattr(os, "register_at_fork"):  # a forked child has none of its parent's threads
    os.register_at_fork(after_in_child=_pool.cache_clear)
