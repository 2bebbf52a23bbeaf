"""Products of piecewise polynomials on a box: `fem-q`, and `spectral` up to three dimensions."""
