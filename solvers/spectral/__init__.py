"""Galerkin's method with one polynomial on the whole box.

Up to three dimensions it is `tensor` on a single cell. Above, `total_degree` takes over.
"""
