"""What is solved: equations, domains, boundary conditions, problem files and the registry."""
