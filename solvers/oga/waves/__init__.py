"""`oga-wave`: the greedy loop, Galerkin solver and safeguards of `oga`, on plane waves.

`dictionary` finds the wavevectors from the coefficients. `form` keeps the residual as its value at
each of them, so a scan is a look-up. `integrals` pairs each new wave with all the others.
"""
