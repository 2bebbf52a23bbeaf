"""Galerkin's method with one polynomial on the whole box."""
