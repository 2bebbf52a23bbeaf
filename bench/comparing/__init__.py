"""Join finished studies into one results folder, with no solving.

`same_problems.py` tells which of their problems are the same. `joining.py` gives problems and
solvers names that keep apart what differs, copies the rows and their files, and lists the caveats.
Only data is read: no file that a study names is ever run.
"""
