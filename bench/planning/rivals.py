"""The strong classical methods that suit a problem, and the sizes at which solvers are matched."""

import bisect
import math
from collections.abc import Iterable

from ogabench.problems.equation import Equation
from ogabench.solvers.protocol import Solver
from ogabench.solvers.registry import built_in_class

_MOST_WAVE_DOF = {2: 100_000, 3: 30_000}


def strong_rivals(equation: Equation) -> list[Solver]:
    """One of each kind that takes the equation: high-order, spectral and adaptive."""
    high_order = built_in_class("fem-q")()
    if high_order.decline(equation):
        high_order = built_in_class("fem-p4")()
    # At a network's few dof, a cubic on tetrahedra leaves too few cells to adapt.
    adaptive = built_in_class("fem-adaptive")(degree=3 if equation.dim < 3 else 2)
    candidates = [high_order, built_in_class("spectral")(), adaptive]
    return [solver for solver in candidates if not solver.decline(equation)]


def added_solvers(equation: Equation) -> list[Solver]:
    """Those that a run adds to the paper's three, unless it is told which to take."""
    return [*strong_rivals(equation), *wave_network(equation)]


def wave_network(equation: Equation) -> list[Solver]:
    """`oga-wave`, where it suits."""
    solver = built_in_class("oga-wave")()
    return [] if solver.decline(equation) else [solver]


def resolving_sizes(solver: Solver, equation: Equation) -> list[int]:
    """On a wave problem: sizes with some 3 to 12 unknowns a wavelength, for the race in time.

    At a network's dof, elements resolve nothing of a short wave.
    """
    if solver.is_network or solver.kind == "adaptive" or not wave_network(equation):
        return []
    medium = built_in_class("oga-wave").medium(equation)
    wavelengths = medium.fastest * medium.diameter / (2 * math.pi * equation.dim**0.5)
    targets = [(density * wavelengths) ** equation.dim for density in (3.3, 4, 5, 8, 12)]
    most = _MOST_WAVE_DOF[equation.dim]
    return [_first_size_with(solver, equation, math.ceil(dof)) for dof in targets if dof <= most]


def matched_sizes(solver: Solver, equation: Equation, neurons: Iterable[int]) -> list[int]:
    """The sizes whose dof are nearest to those of networks with these many neurons."""
    counts = sorted(neurons)
    if solver.is_network:
        return counts
    sizes = set(counts) if solver.kind == "fixed" else set()  # to compare at equal neurons too
    for target in ((equation.dim + 1) * count for count in counts):
        above = _first_size_with(solver, equation, target)
        gaps = {s: abs(solver.dof(equation, s) - target) for s in (above, max(above - 1, 1))}
        sizes.add(min(gaps, key=gaps.__getitem__))
    return sorted(sizes)


def covering_sizes(
    solver: Solver, equation: Equation, neurons: Iterable[int], for_waves: bool = False
) -> list[int]:
    """The matched sizes, and one that reaches the largest network's dof, for the verdict there."""
    counts = sorted(neurons)
    last = _first_size_with(solver, equation, (equation.dim + 1) * counts[-1])
    finer = [size for size in resolving_sizes(solver, equation) if size > last] if for_waves else []
    sizes = sorted({*matched_sizes(solver, equation, counts), last, *finer})
    least = solver.least_size(equation)
    return [size for size in sizes if size >= least] or sizes[-1:]


def _first_size_with(solver: Solver, equation: Equation, dof: int) -> int:
    limit = 1
    while limit < dof and solver.dof(equation, limit) < dof:
        limit *= 2
    return bisect.bisect_left(range(limit), dof, lo=1, key=lambda size: solver.dof(equation, size))
