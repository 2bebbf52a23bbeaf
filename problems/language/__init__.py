"""Formulas, from text to values.

`tokens` and `expressions` parse text into a graph of `nodes`, which `derivatives` differentiates
and `evaluation` computes. A `Field` wraps such a graph, or a NumPy callable, as a function.
"""
