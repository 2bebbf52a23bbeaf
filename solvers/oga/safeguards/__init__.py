"""What keeps a greedy run sound, with no sight of the exact solution.

`supervision` pauses the run at fixed sizes for a `diagnosis`, which asks how far the network would
move on another quadrature rule. It then accepts the network, refines the rule and repeats the last
steps, or stops. `stages` adds what only neurons with a kink need.
"""
