"""The methods that are compared.

`protocol` says what a solver must do, and `registry` finds one by name. The built-in ones assemble
`Equation.terms`; the classical ones take their integrals of the data from `data`.
"""
