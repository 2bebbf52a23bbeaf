"""How right a solution is, and whether the problem has a unique one."""
