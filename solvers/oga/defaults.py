"""The values that `oga` takes for the options left open, for n neurons in `dim` dimensions."""

import math


def directions(dim: int, n: int) -> int:
    """n neurons resolve about n^(1/d) cells an axis; the directions keep pace with that."""
    if dim == 2:
        # 4 more than a multiple of 8: the axes are among them, but not the paper's diagonals.
        return 4 + 8 * max(8, math.ceil(n**0.5))
    return 2 * max(32, math.ceil(1.25 * n ** (2 / 3)))


def draws(refine: bool) -> int:
    """Random directions a step. Refinement makes up for a smaller choice."""
    return 32 if refine else 128


def cells(dim: int, n: int, is_diagonal: bool) -> int:
    if dim == 1:
        return max(512, 8 * n)
    if dim > 3:
        return max(2, round(2e5 ** (1 / dim) / 2))
    # On the few diagonals, each line needs room for several times its share of the kinks.
    if dim == 2:
        general, diagonal = max(32, math.ceil(5 * n**0.5)), min(n, 1024)
    else:
        general, diagonal = max(12, math.ceil(3 * n ** (1 / 3))), min(n // 6, 64)
    return max(general, diagonal) if is_diagonal else general


def gauss_points(dim: int, power: int) -> int:
    if dim == 1:
        return power + 1
    if dim == 2:
        return max(2, power)
    return 2


def samples(n: int) -> int:
    return max(4096, 128 * n)


def biases_on_grid(dim: int, cells: int, is_diagonal: bool) -> int:
    """With this count, kinks along the axes or the diagonals pass through the cells' corners."""
    steps = dim * cells if is_diagonal else cells
    return steps + 1


def biases_on_samples(dim: int, n: int, refine: bool) -> int:
    steps = 64 if refine else 256
    if dim == 1:
        steps = max(steps, 4 * n)
    return steps + 1


def penalty(biases: int, nitsche: bool) -> float:
    """Nitsche's grows as the kinks come closer, which keeps its form positive."""
    return 4.0 * max(biases - 1, 32) if nitsche else 1e5
