"""Users' own Python code: the callables in a problem, and solvers.

A saved row may be reused only while the code behind it is unchanged. `identity.py` hashes an
object with all that it reaches in memory, and `modules.py` finds the source files that it imports.
Both learn what code refers to from its bytecode (`mentions.py`). `importing.py` then runs those
very sources, in this process or in a worker that need not see the user's disk.
"""
