"""Test that an exact solution is a weak solution of its equation.

f is derived, or compared, point by point. That is enough if u has a square-integrable gradient
and neither u nor its normal flux jumps; otherwise the true f has a Dirac part that no solver sees.
A steep layer looks like a jump to any quadrature rule, so each suspect place is looked at from
ever smaller distances instead: a jump stays, a pole grows, and all else fades.
"""

from collections.abc import Iterator

import numpy as np

from ..boundary import DerivedData
from ..errors import InputError, at
from ..exact import Exact
from ..features import places as rough_places
from ..features.places import Places, inside_only
from ..language.evaluation import cost
from ..language.fields import Field
from ..language.nodes import in_order
from ..problem import Problem
from ..regions import Regions

Array = np.ndarray
_TOLERANCE = 1e-4  # a jump counts from this share of the solution's range, or of the flux
_MOST_PLACES = 24  # on surfaces, at which the gradient's growth is tested
# In operations at a point, summed over the levels; it holds the search to some seconds.
_BUDGET = 400_000
_OVERHEAD = 1000  # of each level, however short its formula


def check_weak_solution(problem: Problem, exact: Exact, samples: Array) -> list[str]:
    """Returns a line if the test had to be cut short."""
    terms = problem.equation.terms
    fields = [exact.value, *(term.coefficient for term in terms if term.test is not None)]
    expressions = [field.expression for field in fields if field.expression is not None]
    blocks = rough_places.block_levels(expressions)
    levels = rough_places.rough_levels(expressions) + blocks
    domain, spent, untested = problem.equation.domain, 0, []
    cost_of_probing = cost(in_order(expressions))
    with np.errstate(all="ignore"):
        probe = _Probe(problem, exact, samples)
        for regions in dict.fromkeys(part for field in fields for part in field.partitions):
            assert isinstance(regions, Regions)
            borders = rough_places.between_regions(
                regions.mesh.simplices, regions.owners, domain.length
            )
            probe.test_jumps(borders, "the border of two regions")
        if exact.value.expression is None:
            for places in probe.search_by_values():
                probe.test(places)
        for done, level in enumerate(levels):
            if spent > _BUDGET:
                untested.append(
                    f"only {done} of the {len(levels):,} places where the exact solution might jump"
                    " or blow up were tested, since the formula is long"
                )
                break
            find = rough_places.faces_of_block if level in blocks else rough_places.zeros_of
            places = find(Field(problem.dim, level), domain, samples)
            probe.test(places)
            spent += _OVERHEAD + 10 * problem.dim * cost(in_order([level]))
            if len(places.points):
                spent += problem.dim * cost_of_probing
        probe.test_traces()
    return untested


class _Probe:
    """Looks at the exact solution from beside some places, and raises if it is at fault."""

    def __init__(self, problem: Problem, exact: Exact, samples: Array) -> None:
        self.equation, self.exact, self.samples = problem.equation, exact, samples
        self.domain = problem.equation.domain
        values, gradients = exact.evaluate(samples)
        fluxes = np.linalg.norm(self.value_and_flux(samples)[:, 1:], axis=1)
        # Below these, a difference is rounding.
        least_value = 1e-8 * np.abs(values).max()
        least_slope = least_value / self.domain.length
        least_flux = least_slope * np.abs(self.equation.strong_form(samples)[0]).max()
        self.value_size = np.hypot(np.ptp(values.real), np.ptp(values.imag)) + least_value
        self.slope_size = np.linalg.norm(gradients, axis=1).mean() + least_slope
        self.flux_size = max(np.quantile(fluxes, 0.99), fluxes.mean()) + least_flux

    def gradients(self, points: Array) -> Array:
        return self.exact.evaluate(points)[1]

    def value_and_flux(self, points: Array) -> Array:
        values, gradients = self.exact.evaluate(points)
        second = self.equation.strong_form(points)[0]
        return np.column_stack([values, -np.einsum("pij,pj->pi", second, gradients)])

    def search_by_values(self) -> Iterator[Places]:
        domain, samples = self.domain, self.samples
        for_value = rough_places.jumps_of(lambda x: self.exact(x)[:, None], domain, samples)
        self.test_jumps(for_value, has_true_normals=False)
        kinks = rough_places.jumps_of(self.gradients, domain, samples)
        # Where u is continuous, its gradient can jump only along the normal.
        offsets = kinks.distances[:, -1:] * kinks.normals
        sides = np.stack([kinks.points + offsets, kinks.points - offsets])
        steps = np.subtract(*inside_only(self.gradients, domain, sides))
        # A complex step is a complex multiple of the normal, so its larger part shows that.
        real, imaginary = np.linalg.norm([steps.real, steps.imag], axis=2, keepdims=True)
        steps = np.where(imaginary > real, steps.imag, steps.real)
        sizes = np.linalg.norm(steps, axis=1, keepdims=True)
        yield kinks._replace(
            normals=np.where(sizes > 1e-6 * self.slope_size, steps / sizes, np.nan)
        )
        yield rough_places.peaks_of(self.gradients, domain, samples)

    def test(self, places: Places) -> None:
        if len(places.points):
            self.test_growth(places.thinned(_MOST_PLACES))
            self.test_jumps(places)

    def is_fault(self, places: Places, is_bad: Array) -> bool:
        """A surface is not at fault for one point, which may be a corner's singularity."""
        if not is_bad.any():
            return False
        if self.domain.dim == 1 or (places.codimensions[is_bad] > 1).any():
            return True
        return np.ptp(places.points[is_bad], axis=0).max() > 1e-6 * self.domain.length

    def test_jumps(
        self, places: Places, where: str = "an interface", has_true_normals: bool = True
    ) -> None:
        offsets = places.distances[:, :, None] * places.normals[:, None]
        points = places.points[:, None] + np.stack([offsets, -offsets])
        sides = inside_only(self.value_and_flux, self.domain, points)
        fluxes = (sides[..., 1:] * places.normals[:, None]).sum(axis=-1)
        flux_sizes = np.maximum(self.flux_size, np.abs(sides[:, :, -1, 1:]).max(axis=(0, 2)))
        tests = [("it", sides[..., 0], self.value_size)]
        if has_true_normals:
            tests.append(("its flux A grad u . n", fluxes, flux_sizes))
        for name, (ahead, behind), size in tests:
            jumps = np.abs(ahead - behind)
            is_bad = _persists(jumps, size) & (places.codimensions == 1)
            if self.is_fault(places, is_bad):
                worst = np.where(is_bad, jumps[:, -1], 0).argmax()
                fix = "move any branch cut out of the domain" if name == "it" else "remove the kink"
                raise InputError(
                    f"{name} jumps by {jumps[worst, -1]:.3g} across {where}"
                    f" {self.at(places.points[worst])}, so it solves no such equation; make it and"
                    f" its flux continuous ({fix}), or give f and no exact solution"
                )

    def test_growth(self, places: Places) -> None:
        """Near a set of codimension k, a gradient like distance^-s is in L2 only for s < k/2."""
        offsets = places.distances[:, :, None, None] * rough_places.directions(self.domain.dim)
        gradients = inside_only(self.gradients, self.domain, places.points[:, None, None] + offsets)
        slopes = np.linalg.norm(gradients, axis=-1)
        is_inside = ~np.isnan(slopes).any(axis=1)
        far, near, nearest = np.where(is_inside[:, None], slopes, 0).max(axis=2).T
        powers = np.log(nearest / near) / np.log(places.distances[:, 1] / places.distances[:, 2])
        limits = 0.995 * places.codimensions / 2
        # On a surface within the domain, any unbounded flux leaves f without an integral.
        limits[(places.codimensions == 1) & is_inside.all(axis=1)] = 0.05
        # Rounding grows too, as in sin(r)/r, but it is small from afar.
        is_large = far > 10 * self.slope_size
        # A pole beside a steep part is small from afar too, but it keeps one power all the way.
        outer_powers = np.log(near / far) / np.log(places.distances[:, 0] / places.distances[:, 1])
        is_steady = (np.abs(outer_powers - powers) < 0.15) & (nearest > 100 * self.slope_size)
        is_bad = (powers >= limits) & (is_large | is_steady) & (nearest > far)
        if self.is_fault(places, is_bad):
            worst = is_bad.argmax()
            raise InputError(
                f"it is singular {self.at(places.points[worst])}, where its gradient grows too fast"
                f" (like distance^-{powers[worst]:.2g}) for a weak solution; move the singularity"
                " out of the domain"
            )

    def test_traces(self) -> None:
        """Boundary data is derived on the boundary itself, which a cut may put on its far side."""
        distances = self.domain.length * np.array([1e-5, 1e-9, 1e-11])
        for part in self.equation.boundary:
            if not isinstance(part.value, DerivedData):
                continue
            points, _, normals = self.domain.boundary_samples(part.faces)
            data = part.value(points, normals)
            inner = [part.value(points - distance * normals, normals) for distance in distances]
            jumps = np.abs(np.column_stack(inner) - data[:, None])
            size = self.value_size if part.kind == "dirichlet" else self.flux_size
            is_bad = _persists(jumps, np.maximum(size, np.abs(data - data.mean())))
            if is_bad.sum() > (2 if self.domain.dim > 1 else 0):
                worst = is_bad.argmax()
                raise InputError(
                    f"it gives the boundary data {data[worst]:.4g} {self.at(points[worst])}, but"
                    f" {inner[-1][worst]:.4g} just inside; move the branch cut, or the change of"
                    " formula, off the boundary and out of the domain"
                )

    def at(self, point: Array) -> str:
        return at(np.where(np.abs(point) < 1e-12 * self.domain.length, 0, point))


def _persists(jumps: Array, size: Array | float) -> Array:
    """Whether differences seen from far, near and nearest are large, and have stopped falling."""
    far, near, nearest = jumps.T
    # Within a thin layer or a thin domain nothing shows from afar. Rounding never settles so.
    has_settled = np.abs(nearest - near) < 0.02 * nearest
    is_large = np.minimum(near, nearest) > _TOLERANCE * size
    return is_large & (nearest > 0.9 * near) & (has_settled | (far > _TOLERANCE * size))
