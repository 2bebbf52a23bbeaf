"""Carry out a plan, and save each row as it finishes. Start at `execution.py`.

An engine (`local.py`, or `cluster.py` for Dask) hands tasks to worker processes, so that a solve
may crash or hang without harm. Inside a worker, `timed_solve.py` solves, times and measures.
"""
