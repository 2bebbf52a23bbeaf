"""The one place where errors are measured, on rules that no solver uses."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from ogabench.problems.geometry.domain import Domain
from ogabench.solvers.protocol import Solution

from . import by_panels, by_sampling
from .squares import Function, Jet, Squares

Array = np.ndarray
_THREADS = ThreadpoolController()
# Of a squared error, so 0.6% of the error: with room to spare, what is reported is right to 1%.
_MOST_DOUBT = 1.2e-2


class Errors(NamedTuple):
    """Absolute errors; H1 is the full norm. Modulo the kernel: the least over u + kernel."""

    l2: float
    h1: float
    l2_mod_kernel: float | None = None
    h1_mod_kernel: float | None = None
    l2_relative: float | None = None  # over the truth's norm, unless that is zero
    h1_relative: float | None = None
    unmeasured: tuple[str, ...] = ()  # the norms, of l2 and h1, that are not known to 1%
    unit_free_error: float | None = None  # see `_unit_free`

    @property
    def compared(self) -> tuple[float, float]:
        """The L2 and H1 errors by which solvers are judged: modulo the kernel, if there is one."""
        if self.l2_mod_kernel is None or self.h1_mod_kernel is None:
            return self.l2, self.h1
        return self.l2_mod_kernel, self.h1_mod_kernel


def measure(
    domain: Domain, solution: Function, truth: Function, kernel: Sequence[Function] = ()
) -> Errors:
    squares, unmeasured = _integrated(domain, [solution, truth, *kernel])
    l2, h1 = map(math.sqrt, squares.errors)
    l2_relative, h1_relative = (
        error / math.sqrt(norm) if norm > 0 else None
        for error, norm in zip((l2, h1), squares.truth.real, strict=True)
    )
    errors = Errors(l2, h1, None, None, l2_relative, h1_relative, unmeasured)
    errors = errors._replace(unit_free_error=_unit_free(squares, domain))
    if not kernel or not math.isfinite(h1):
        return errors
    if squares.errors_mod_kernel[0] < 1e-10 * squares.errors[0]:
        # The difference has cancelled. Take the kernel's part out first, and measure again.
        shifted = _Shifted(solution, kernel, -squares.shifts()[0])
        squares, unmeasured = _integrated(domain, [shifted, truth, *kernel])
    least_l2, least_h1 = map(math.sqrt, squares.errors_mod_kernel)
    return errors._replace(l2_mod_kernel=least_l2, h1_mod_kernel=least_h1, unmeasured=unmeasured)


def _unit_free(squares: Squares, domain: Domain) -> float | None:
    """sqrt(|grad e|^2 + |e|^2 / length^2) / |grad u|, which no unit or offset of u changes."""
    values, both = squares.errors_mod_kernel
    slope = squares.truth[1].real - squares.truth[0].real
    length = domain.size
    return math.sqrt(max(both - values + values / length**2, 0) / slope) if slope > 0 else None


def _integrated(domain: Domain, functions: list[Function]) -> tuple[Squares, tuple[str, ...]]:
    with _THREADS.limit(limits=1, user_api="blas"), np.errstate(invalid="ignore"):
        if domain.dim > 3:
            squares, doubt = by_sampling.integrate(domain.bounds, functions)
        else:
            squares, doubt = by_panels.integrate(domain, functions)
    is_known = doubt <= _MOST_DOUBT * squares.yardstick
    return squares, tuple(
        norm for norm, known in zip(("l2", "h1"), is_known, strict=True) if not known
    )


class _Shifted(Solution):
    """A function plus multiples of the kernel's modes, on the function's own mesh."""

    def __init__(self, function: Function, kernel: Sequence[Function], factors: Array) -> None:
        self.terms = list(zip([1, *factors], [function, *kernel], strict=True))
        if isinstance(function, Solution):
            self.mesh, self.degree = function.mesh, function.degree

    def evaluate(self, points: Array) -> Jet:
        total = np.sum(
            [factor * np.column_stack(f.evaluate(points)) for factor, f in self.terms], axis=0
        )
        return total[:, 0], total[:, 1:]
