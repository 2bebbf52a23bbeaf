"""The cache behind every `numba.njit(cache=True)` in ogabench. Other code keeps Numba's own.

Numba's judges freshness by a function's own file, so it misses a change to a helper or a constant
from another. And it refuses to import a module if it has nowhere to write.
"""
