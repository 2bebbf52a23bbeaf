"""What is solved: equations, domains, boundary conditions, problem files and the registry."""

from .machine_code.hook import take_over_caching

take_over_caching()
