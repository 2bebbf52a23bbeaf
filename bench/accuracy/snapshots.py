"""Sample a solution and its error on a grid, for the report to draw."""

import numpy as np

from ogabench.problems.equation import Domain

from .squares import Function

Array = np.ndarray
# Off the middle, where symmetric solutions tend to vanish.
_SLICE = 0.37


def sampling_grid(bounds: Array, count: int) -> tuple[list[Array], Array, Array]:
    """The centres of `count` cells along x (and y), any further coordinates, and all the points."""
    axes = [np.interp((np.arange(count) + 0.5) / count, [0, 1], ends) for ends in bounds[:2]]
    fixed = bounds[2:, 0] + _SLICE * np.ptp(bounds[2:], axis=1)
    drawn = [axis.ravel() for axis in np.meshgrid(*axes)]
    return axes, fixed, np.column_stack([*drawn, np.tile(fixed, (len(drawn[0]), 1))])


def snapshot(domain: Domain, solution: Function, truth: Function) -> dict[str, Array]:
    """Of a complex problem it keeps the solution's real part and the error's modulus."""
    # A prime count keeps the samples off the nodes of meshes, where errors are unusually small.
    axes, fixed, points = sampling_grid(domain.bounds, 1201 if domain.dim == 1 else 151)
    inside = domain.contains(points)
    fields = np.full((2, len(points)), np.nan)
    if inside.any():
        true = truth.evaluate(points[inside])[0]
        gap = solution.evaluate(points[inside])[0] - true
        fields[:, inside] = true.real, np.abs(gap) if np.iscomplexobj(gap) else gap
    with np.errstate(over="ignore"):
        values, error = fields.reshape(2, *map(len, axes)).astype(np.float32)
    return {"truth": values, "error": error, "slice": fixed}
