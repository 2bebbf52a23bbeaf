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
_MOST_UNCERTAINTY = 1.2e-2


class Errors(NamedTuple):
    """Absolute errors; H1 is the full norm. Modulo the kernel: the least over u + kernel."""

    l2: float
    h1: float
    l2_mod_kernel: float | None = None
    h1_mod_kernel: float | None = None
    l2_relative: float | None = None  # over the truth's norm, unless that is zero
    h1_relative: float | None = None
    unmeasured: tuple[str, ...] = ()  # the norms, of l2 and h1, that are not known to 1%
    # sqrt(|grad e|^2 + |e|^2 / size^2) / |grad u|, modulo the kernel; None unless known to 1%.
    # No unit of u or of length changes it, and no constant added to u.
    unit_free_error: float | None = None
    gradient: float = 0.0  # |grad e|, modulo the kernel

    @property
    def compared(self) -> tuple[float, float]:
        """The L2 and H1 errors by which solvers are judged: modulo the kernel, if there is one."""
        if self.l2_mod_kernel is None or self.h1_mod_kernel is None:
            return self.l2, self.h1
        return self.l2_mod_kernel, self.h1_mod_kernel


def measure(
    domain: Domain, solution: Function, truth: Function, kernel: Sequence[Function] = ()
) -> Errors:
    squares, uncertainty = _integrated(domain, [solution, truth, *kernel])
    to_plain = domain.size**-2
    plain = squares.weighted(1, to_plain)
    l2, h1 = map(math.sqrt, plain.errors)
    l2_relative, h1_relative = (
        error / math.sqrt(norm) if norm > 0 else None
        for error, norm in zip((l2, h1), plain.of_truth.cumsum(), strict=True)
    )
    errors = Errors(l2, h1, None, None, l2_relative, h1_relative)
    if not math.isfinite(h1):
        return errors
    if kernel:
        if squares.errors_mod_kernel[0] < 1e-10 * squares.errors[0]:
            # The difference has cancelled. Take the kernel's part out first, and measure again.
            shifted = _Shifted(solution, kernel, -squares.shifts()[0])
            squares, uncertainty = _integrated(domain, [shifted, truth, *kernel])
        least_l2, least_h1 = map(math.sqrt, squares.weighted(1, to_plain).errors_mod_kernel)
        errors = errors._replace(l2_mod_kernel=least_l2, h1_mod_kernel=least_h1)

    # The squares of the L2 norm, the plain H1 norm and the unit-free one, from the two integrals.
    mixes = np.array([[1, 0], [max(1 - to_plain, 0), to_plain], [0, 1]])
    is_known = mixes @ uncertainty.clip(max=1e250) <= _MOST_UNCERTAINTY * mixes @ squares.yardstick
    values, both = squares.errors_mod_kernel
    has_unit_free = is_known[2] and squares.of_truth[1] > 0
    gradient = max(both - values, 0) if kernel else squares.products[1, 0, 0].real
    return errors._replace(
        unmeasured=tuple(norm for i, norm in enumerate(("l2", "h1")) if not is_known[i]),
        unit_free_error=math.sqrt(both / squares.of_truth[1]) if has_unit_free else None,
        gradient=math.sqrt(gradient * to_plain),
    )


def _integrated(domain: Domain, functions: list[Function]) -> tuple[Squares, Array]:
    with _THREADS.limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        if domain.dim > 3:
            return by_sampling.integrate(domain.bounds, functions)
        return by_panels.integrate(domain, functions)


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
