"""Products of piecewise polynomials on a box: `fem-q`, and `spectral` up to three dimensions.

`assembly` keeps the system as products of one-dimensional factors, and `solving` inverts those.
"""
