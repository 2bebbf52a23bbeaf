"""Integration to a checked accuracy, for the errors of solutions and for the data of solvers.

Cells (`cells`) are cut into panels. A `Lookout` reads from the formulas where a narrow feature may
hide between a rule's points, and those panels are cut first. Then `refinement` cuts the panels
whose sampled values are rough, until the estimated error is small enough.
"""
