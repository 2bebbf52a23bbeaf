"""Norms of layers, peaks, fronts and singularities at random places, against known values."""

import itertools

import numpy as np
import pytest
from scipy.integrate import quad

from ogabench import Mesh, Problem
from ogabench.accuracy.measuring import measure
from ogabench.problems.box import Box
from ogabench.problems.geometry.quadrature import tensor_rule
from ogabench.solvers.fem.space import FemSolution, Space
from ogabench.solvers.oga.network import Network


def distance_squared(centre):
    return " + ".join(f"(x{axis + 1} - {c!r})^2" for axis, c in enumerate(centre.tolist()))


def layer(random, dim):
    axis, side, width = random.integers(dim), random.integers(2), 10 ** random.uniform(-8, -3)
    distance = f"(1 - x{axis + 1})" if side else f"x{axis + 1}"
    return f"exp(-({distance})/{width!r})", width / 2, 1 / (2 * width)


def peak(random, dim):
    centre, width = random.uniform(0.1, 0.9, dim), 10 ** random.uniform(-6, -2)
    mass = (np.pi * width**2 / 2) ** (dim / 2)
    return f"exp(-({distance_squared(centre)})/{width!r}^2)", mass, dim * mass / width**2


def _radial(dim, profile, slope, breaks):
    sphere = {1: 2, 2: 2 * np.pi, 3: 4 * np.pi}[dim]
    return [
        sum(
            quad(lambda r, g=g: sphere * r ** (dim - 1) * g(r) ** 2, *ends, epsabs=1e-30)[0]
            for ends in itertools.pairwise(breaks)
        )
        for g in (profile, slope)
    ]


def algebraic_peak(random, dim):
    centre, w = random.uniform(0.1, 0.9, dim), 10 ** random.uniform(-6, -3)
    norms = _radial(
        dim,
        lambda r: (1 + (r / w) ** 2) ** -2,
        lambda r: 4 * r / w**2 * (1 + (r / w) ** 2) ** -3,
        [0, w, 10 * w, 100 * w],
    )
    return f"1/(1 + ({distance_squared(centre)})/{w!r}^2)^2", *norms


def bump(random, dim):
    centre, w = random.uniform(0.1, 0.9, dim), 10 ** random.uniform(-5, -2)
    norms = _radial(
        dim, lambda r: (1 - (r / w) ** 2) ** 2, lambda r: 4 * r / w**2 * (1 - (r / w) ** 2), [0, w]
    )
    return f"max(0, 1 - ({distance_squared(centre)})/{w!r}^2)^2", *norms


def ring(random, dim):
    centre, w = random.uniform(0.4, 0.6, dim), 10 ** random.uniform(-3 if dim == 3 else -5, -2)
    norms = _radial(
        dim,
        lambda r: (1 - np.tanh((r - 0.2) / w)) / 2,
        lambda r: np.cosh(min(abs(r - 0.2) / w, 100)) ** -2 / (2 * w),
        [0, 0.2 - 15 * w, 0.2, 0.2 + 15 * w],
    )
    return f"(1 - tanh((sqrt({distance_squared(centre)}) - 0.2)/{w!r}))/2", *norms


def _power_of_distance(centre, exponent):
    """Its integral over the unit cube, as one over the faces by the divergence theorem."""
    dim, total = len(centre), 0
    for axis, side in np.ndindex(dim, 2):
        if height := abs(side - centre[axis]):
            points, weights, _ = tensor_rule([np.linspace(0, 1, 21)] * (dim - 1), 5)
            squares = height**2 + ((points - np.delete(centre, axis)) ** 2).sum(axis=1)
            total += height * weights @ squares ** (exponent / 2)
    return total / (exponent + dim)


def singularity(random, dim):
    """At a point, or in 3D also along an edge; in a corner, at the centre or anywhere."""
    across = min(dim, random.integers(2, 4))
    centre = np.array([random.choice([0, 1, 0.5, random.uniform(0.1, 0.9)]) for _ in range(across)])
    a = float(random.uniform(0.12, 0.5) + 1 - across / 2)
    values, slopes = (_power_of_distance(centre, 2 * power) for power in (a, a - 1))
    return f"({distance_squared(centre)})^{a / 2!r}", values, a**2 * slopes


def singular_face(random, dim):
    a, axis = random.uniform(0.6, 0.9), random.integers(dim) + 1
    distance = random.choice([f"x{axis}", f"(1 - x{axis})"])
    return f"{distance}^{a!r}", 1 / (2 * a + 1), a**2 / (2 * a - 1)


def wave(random, dim):
    counts = random.integers(1, {1: 20000, 2: 500, 3: 60}[dim], dim)
    if random.random() < 0.5:  # along an axis, where the errors of panels could add up
        counts[1:] = 0
    phase = " + ".join(f"{count}*x{axis + 1}" for axis, count in enumerate(counts))
    return f"sin(2*pi*({phase}))", 0.5, 2 * np.pi**2 * (counts**2).sum()


KINDS = [layer, peak, algebraic_peak, bump, ring, singularity, singular_face, wave]


def zero(layout, dim):
    """The domain's keywords, and the zero function as a network or on a mesh."""
    box = [[0, 1]] * dim
    if layout == "elements":
        space = Space.on(Box(np.array(box, float)).triangulation(3)[0], 2)
        return {"box": box}, FemSolution(space, np.zeros(space.size))
    network = Network(np.ones((1, dim)), np.zeros(1), np.zeros(1), 2)
    if layout == "box":
        return {"box": box}, network
    simplices = Box(np.array(box, float)).triangulation(2)[0]
    return {"mesh": Mesh(simplices.vertices, simplices.cells)}, network


def measured(text, layout, dim, **arguments):
    domain, function = zero(layout, dim)
    problem = Problem("p", exact=text, f=0, **domain, **arguments)
    return measure(problem.equation.domain, function, problem.exact)


def assert_right(errors, values, slopes):
    assert errors.unmeasured == ()
    assert [errors.l2, errors.h1] == pytest.approx(np.sqrt([values, values + slopes]), rel=0.01)
    assert errors.h1_relative == pytest.approx(1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("layout", "dim"),
    [("box", 1), ("elements", 1), ("box", 2), ("mesh", 2), ("elements", 2), ("box", 3)],
)
def test_features_at_random_places(kind, layout, dim):
    random = np.random.default_rng([KINDS.index(kind), dim, len(layout)])
    for _ in range(1 if dim == 3 else 2):
        text, *norms = kind(random, dim)
        assert_right(measured(text, layout, dim), *norms)


@pytest.mark.parametrize("kind", [layer, peak, singularity])
def test_features_on_tetrahedra(kind):
    text, *norms = kind(np.random.default_rng(0), 3)
    assert_right(measured(text, "elements", 3), *norms)


@pytest.mark.parametrize("kind", [layer, peak, singular_face])
def test_features_in_five_dimensions(kind):
    text, *norms = kind(np.random.default_rng(1), 5)
    assert_right(measured(text, "box", 5), *norms)


def test_a_layer_along_an_oblique_face():
    triangle, w = Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]]), 1e-7
    problem = Problem("p", mesh=triangle, exact=f"exp(-(1 - x - y)/{w})", f=0)
    assert_right(measure(triangle, zero("box", 2)[1], problem.exact), w / 2, 1 / w)


def test_a_peak_in_a_numpy_callable():
    def height(x, y):
        return np.exp(-((x - 0.31) ** 2 + (y - 0.77) ** 2) / 1e-10)

    gradient = [
        lambda x, y: -2e10 * (x - 0.31) * height(x, y),
        lambda x, y: -2e10 * (y - 0.77) * height(x, y),
    ]
    assert_right(measured(height, "box", 2, gradient=gradient), np.pi * 5e-11, np.pi)


def test_a_layer_in_a_callable_that_shows_no_formula():
    def height(x, y):
        return np.exp(-np.array(y) / 1e-6)

    gradient = [0, lambda x, y: -1e6 * height(x, y)]
    assert_right(measured(height, "elements", 2, gradient=gradient), 5e-7, 5e5)


@pytest.mark.parametrize(
    ("text", "dim"),
    [("(1 - x)^0.505", 1), ("tanh((x + 2*y - 1)/1e-11)", 2), ("tanh((x1 + x2 + x3 - 1)/1e-7)", 4)],
)
def test_what_cannot_be_measured_is_owned_up_to(text, dim):
    assert "h1" in measured(text, "box", dim).unmeasured


@pytest.mark.parametrize(("dim", "periods"), [(1, 128), (2, 32), (2, 31)])
def test_fronts_with_a_round_period(dim, periods):
    problem = Problem("p", box=[[0, 1]] * dim, c=1, exact=f"tanh(sin({periods}*pi*x)/0.01)")
    zero = Network(np.zeros((1, dim)), np.ones(1), np.zeros(1), 2)
    t = (np.arange(100_000) + 0.5) / 100_000 * np.pi
    u = np.tanh(np.sin(t) / 0.01)
    slope = (1 - u**2) * np.cos(t) * periods * np.pi / 0.01
    errors = measure(problem.equation.domain, zero, problem.exact)
    assert errors.h1 == pytest.approx(np.sqrt(np.mean(u**2 + slope**2)), rel=0.01)
    assert not errors.unmeasured
