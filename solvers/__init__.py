"""The solver protocol, its registry, and the OGA and FEM solvers."""
