"""What is solved.

`problem_files` reads a file into a `Problem`, which holds an `Equation` and perhaps its exact
solution. A solver is given the `Equation` alone. `registry` and `suites` find problems by name.
"""
