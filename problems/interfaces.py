"""Where a problem's data jumps, or changes formula."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .box import Box
from .language.expressions import coordinates
from .language.fields import Field


def with_interfaces(box: Box, fields: Sequence[Field]) -> Box:
    """The box, told of the planes x_i = constant across which these fields switch."""
    symbols, planes = coordinates(box.dim), set()
    for level in set().union(*[field.levels() for field in fields]):
        if len(level.free_symbols) != 1:
            continue
        axis = symbols.index(next(iter(level.free_symbols)))
        line = Field(box.dim, level)
        # Bisection finds the planes of abs(x - 1/2) < 1/4 as well as that of x < 1/3.
        grid = np.outer(
            np.linspace(box.bounds[axis, 0], box.bounds[axis, 1], 1002), np.ones(box.dim)
        )
        signs = line(grid) > 0
        starts = np.flatnonzero(signs[1:] != signs[:-1])
        below, above = grid[starts + signs[starts]], grid[starts + ~signs[starts]]
        for position in line.crossings(below, above)[:, axis]:
            if np.abs(box.bounds[axis] - position).min() > 1e-9 * np.ptp(box.bounds[axis]):
                planes.add((axis, round(float(position), 14)))
    return replace(box, interfaces=tuple(sorted(planes)))
