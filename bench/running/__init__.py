"""Carry out a plan: in worker processes or on a cluster, one timed solve at a time."""
