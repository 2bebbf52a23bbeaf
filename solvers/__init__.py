"""The solver protocol, its registry, and the OGA and FEM solvers."""

from ..problems.machine_code.hook import take_over_caching

take_over_caching()
