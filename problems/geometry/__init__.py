"""Meshes, simplices, and quadrature rules."""
