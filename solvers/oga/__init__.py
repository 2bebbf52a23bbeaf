"""The orthogonal greedy algorithm for shallow ReLU^k networks.

`greedy` is the loop: a dictionary ranks its neurons against the residual, and `galerkin` adds the
best one and solves in the span. `interfaces` says what the loop asks of a family of neurons;
`form` and `dictionary` answer for ReLU^k. `solver` turns the options into a supervised run.
"""
