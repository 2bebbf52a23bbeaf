"""The orthogonal greedy algorithm for shallow ReLU^k networks."""
