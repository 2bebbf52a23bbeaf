"""What keeps a greedy run sound, with no sight of the exact solution."""
