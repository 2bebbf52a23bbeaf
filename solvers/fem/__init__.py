"""Lagrange finite elements on simplices, with scikit-fem's elements and numbering.

`solver` builds a `space`, `assembly` makes its system, and `solving` hands that to the
`linear_solvers`. `adaptive` repeats this, with the `estimator` and `bisection` in between.
"""
