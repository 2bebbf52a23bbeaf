"""Domains, their cells, and quadrature rules on them.

`domain` says what every kind of domain must answer; `mesh` is one kind, and `../box.py` the other.
`Simplices` and `Grid` are the two kinds of cells, and `cells` maps both from the unit cube.
"""
