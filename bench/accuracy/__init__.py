"""How right a solution is, and whether the problem has a unique one.

`judging` turns a solution into a row. It has `measuring` integrate the error, against the exact
solution or a `reference`. Before that, `well_posedness` has looked at the operator's `spectrum`.
"""
