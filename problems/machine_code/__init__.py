"""`compiled`, which takes the place of `numba.njit(cache=True)` everywhere in ogabench.

Numba's cache judges freshness by a function's own file, so it misses a change to a helper or a
constant from another. And it refuses to import a module if it has nowhere to write.
"""

from .function_cache import compiled

__all__ = ["compiled"]
