"""Meshes and their files, simplices, and quadrature rules."""
