"""Lagrange finite elements, on the meshes, elements and numbering of scikit-fem."""
