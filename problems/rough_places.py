"""Find the places where a function may jump or blow up, to the last digit.

For an expression they are the zeros of its levels, and for data by region the faces between
regions. A callable shows nothing of its insides, so it is searched by its values.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .geometry.domain import Domain
from .language.fields import Field, evaluate
from .regions import Regions

Array = np.ndarray
Function = Callable[[Array], Array]
_DISTANCES = np.array([1e-5, 1e-7, 1e-9, 1e-11])  # as parts of `length`
_DIRECTIONS = 12


class Places(NamedTuple):
    points: Array
    normals: Array  # where a place is on a surface
    codimensions: Array  # 1 on a surface, the domain's dimension at a lone point
    distances: Array  # (count, 3), from which to look: far, near, and as near as rounding allows

    def thinned(self, most: int) -> "Places":
        """At most about so many of those on surfaces, and all the others."""
        is_kept = np.arange(len(self.points)) % (1 + len(self.points) // most) == 0
        return Places(*(column[is_kept | (self.codimensions > 1)] for column in self))


def directions(dim: int) -> Array:
    """Unit vectors, in opposite pairs, along no axis or diagonal."""
    half = np.random.default_rng(1).standard_normal((max(_DIRECTIONS // 2, dim), dim))
    return _unit(np.vstack([half, -half]))


def inside_only(function: Function, domain: Domain, points: Array) -> Array:
    """Columns of values at points (..., dim), with nan outside the domain."""
    flat = points.reshape(-1, domain.dim)
    is_inside = np.isfinite(flat).all(axis=1)
    is_inside[is_inside] = domain.contains(flat[is_inside])
    values = function(flat[is_inside])
    result = np.full((len(flat), values.shape[1]), np.nan, np.result_type(values, float))
    result[is_inside] = values
    return result.reshape(*points.shape[:-1], values.shape[1])


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def zeros_of(level: Field, domain: Domain, samples: Array) -> Places:
    """Where a level changes sign, as x - 1/2 does, or only touches zero, as x^2 + y^2 does."""
    generator, heights = np.random.default_rng(0), level(samples)
    with_slopes = [level, *[level.derivative(axis) for axis in range(domain.dim)]]
    lowest = samples[np.argsort(np.abs(heights))[:24]]
    found = [_newton(with_slopes, np.vstack([lowest, generator.choice(samples, 40)]), domain)]
    if (heights > 0).any() and (heights < 0).any():
        ends = (generator.choice(samples[side], 120) for side in (heights < 0, heights > 0))
        found.append(level.crossings(*ends))
    points = np.vstack(found)
    points = points[np.unique((points / domain.length).round(9), axis=0, return_index=True)[1]]

    distances = _DISTANCES * domain.length
    around = points[:, None, None] + distances[:, None, None] * directions(domain.dim)
    values = evaluate(with_slopes, around.reshape(-1, domain.dim))
    values = values.reshape(*around.shape[:3], domain.dim + 1)
    # At a true zero the level falls like a power of the distance, until rounding takes over.
    sizes = np.fmax.reduce(np.abs(values[..., 0]), axis=2)
    falls = sizes[:, :-1] / sizes[:, 1:]
    is_steady = (falls > 1.2) & (np.abs(np.log(falls / falls[:, :1])) < 0.5)
    nearest = is_steady.cumprod(axis=1).sum(axis=1)

    rows = np.arange(len(points))
    slopes = np.nan_to_num(_unit(values[rows, nearest, :, 1:]), posinf=0, neginf=0)
    _, spreads, axes = np.linalg.svd(slopes)
    codimensions = (spreads > 0.01 * spreads[:, :1]).sum(axis=1)
    chosen = distances[np.column_stack([0 * nearest, nearest - 1, nearest])]
    is_reached = ~(np.abs(level(points)) > 0.05 * sizes[rows, nearest])
    is_zero = is_reached & (nearest > 0) & (codimensions > 0)
    return Places(points[is_zero], axes[is_zero, 0], codimensions[is_zero], chosen[is_zero])


def _newton(with_slopes: list[Field], points: Array, domain: Domain) -> Array:
    """The lowest point on each path. It converges only linearly to a double zero."""
    best, least = points.copy(), np.full(len(points), np.inf)
    for _ in range(120):
        values = evaluate(with_slopes, points)
        heights, slopes = values[:, 0], values[:, 1:]
        is_lower = np.abs(heights) < least
        best[is_lower], least[is_lower] = points[is_lower], np.abs(heights[is_lower])
        steps = slopes * (heights / (slopes**2).sum(axis=1))[:, None]
        if not (np.abs(steps) > 1e-16 * domain.length).any():
            break
        points = np.clip(points - steps, *domain.bounds.T)
    return best


def between(regions: Regions) -> Places:
    """Points on the faces where two regions meet."""
    mesh = regions.mesh
    faces, other_sides = mesh.simplices.shared_faces()
    (cells, opposite), neighbours = np.divmod(faces, mesh.dim + 1), other_sides // (mesh.dim + 1)
    is_border = regions.owners[cells] != regions.owners[neighbours]
    cells, opposite = cells[is_border], opposite[is_border]
    cells, opposite = np.tile(cells, 2), np.tile(opposite, 2)
    weights = np.random.default_rng(0).uniform(0.2, 1, (len(cells), mesh.dim + 1))
    weights[np.arange(len(cells)), opposite] = 0
    corners = mesh.simplices.corners(cells)
    points = np.einsum("pc,pcd->pd", weights / weights.sum(axis=1, keepdims=True), corners)
    # A cell claims the points within 1e-9 of its size, so none nearer tells the sides apart.
    sizes = np.maximum(np.ptp(corners, axis=1).max(axis=1), 1e-6 * mesh.length)
    distances = np.outer(sizes, [1e-5, 3e-7, 3e-8])
    return Places(points, mesh.simplices.normals(cells, opposite), np.ones(len(cells)), distances)


def jumps_of(function: Function, domain: Domain, samples: Array) -> Places:
    """On each of some chords, where the columns step most unevenly. The normal is the chord."""
    generator = np.random.default_rng(0)
    start, end = generator.choice(samples, (2, 64))
    chords, rows = _unit(end - start), np.arange(len(start))
    for pieces in (512, *[16] * 10):
        points = np.linspace(start, end, pieces + 1, axis=1)
        steps = np.diff(inside_only(function, domain, points), axis=1)
        known = np.where(np.isnan(steps), 0, np.nan_to_num(steps))
        trend = np.median(known.real, axis=1, keepdims=True)
        if np.iscomplexobj(known):
            trend = trend + 1j * np.median(known.imag, axis=1, keepdims=True)
        worst = np.nan_to_num(np.abs(steps - trend)).sum(axis=2).argmax(axis=1)
        start, end = points[rows, worst], points[rows, worst + 1]
    return Places(start, chords, np.ones(len(start)), _usual_distances(domain, len(start)))


def peaks_of(function: Function, domain: Domain, samples: Array) -> Places:
    """Where the columns are largest, by a search that closes in from the largest samples."""

    def sizes(points: Array) -> Array:
        return np.nan_to_num(np.abs(inside_only(function, domain, points)).max(axis=-1))

    generator, dim = np.random.default_rng(0), domain.dim
    points = samples[np.argsort(sizes(samples))[-8:]]
    for reach in domain.length * np.geomspace(0.05, 1e-15, 100):
        offsets = np.vstack([np.zeros(dim), generator.uniform(-reach, reach, (16 * dim, dim))])
        tried = points[:, None] + offsets
        points = tried[np.arange(len(points)), sizes(tried).argmax(axis=1)]
    codimensions = np.full(len(points), dim)
    return Places(points, np.ones_like(points), codimensions, _usual_distances(domain, len(points)))


def _usual_distances(domain: Domain, count: int) -> Array:
    return np.tile(domain.length * _DISTANCES[[0, 2, 3]], (count, 1))
