"""The neurons to choose from: lines of direction, both signs of each, and evenly spaced kinks."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from ...problems.geometry.quadrature import sobol_rule
from .form import ReluForm
from .interfaces import Functional
from .kernels import Candidate, Neurons
from .refinement import refined

Array = np.ndarray
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_TIE = 1e-7  # scores that differ by a smaller share count as equal
_CROWD = 6  # this many steps from one taken kink to the next mean that closer kinks are needed
_OUTSIDE_LINES, _OUTSIDE_KINKS = 8, 38  # 37 steps, a prime: they miss the dictionary's own kinks


def largest_first(sizes: Array) -> Iterator[int]:
    """The places of the positive sizes, which are used up on the way."""
    while (best := sizes.max()) > 0:
        # Symmetric problems have exact ties; rounding must not be what breaks them.
        index = int(np.argmax(sizes >= best * (1 - _TIE)))
        sizes[index] = 0
        yield index


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def spiral(heights: Array, angles: Array) -> Array:
    """Points of the unit sphere. Even heights and golden angles spread them evenly (Fibonacci)."""
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])


def even_normals(dim: int, count: int) -> Array:
    """Normal vectors from Sobol points: their directions are spread evenly in any dimension."""
    return ndtri(sobol_rule(np.tile([1e-9, 1 - 1e-9], (dim, 1)), count, seed=0).points[:count])


def diagonal_lines(dim: int) -> Array:
    """The paper's (+-1, ..., +-1). They suit only solutions made of ridges along the diagonals."""
    return _unit(np.array([(1, *signs) for signs in itertools.product((1, -1), repeat=dim - 1)]))


def sphere_lines(dim: int, count: int) -> Array:
    """`count` lines spread evenly over the sphere. The axes are among them, for flat faces."""
    if dim == 1:
        return np.ones((1, 1))
    if dim == 2:
        angles = np.pi * np.arange(count) / count
        return np.column_stack([np.cos(angles), np.sin(angles)])
    others = max(0, count - dim)
    if dim == 3 and others >= 16 and others % 4 == 0:
        return np.vstack([np.eye(3), _mirrored_lines(others // 4)])
    steps = np.arange(others) + 0.5
    spread = spiral(steps / others, GOLDEN_ANGLE * steps) if dim == 3 else even_normals(dim, count)
    return _unit(np.vstack([np.eye(dim), spread])[:count])


def _mirrored_lines(count: int) -> Array:
    """So many in one octant, each with its three mirror images; a scan scores the four at once."""
    steps = np.arange(count) + 0.5
    octant = spiral(steps / count, np.pi / 2 * (steps * (np.sqrt(5) - 1) / 2 % 1))
    return np.vstack([octant * [x, y, 1] for y in (1, -1) for x in (1, -1)])


def random_lines(dim: int, count: int, generator: np.random.Generator) -> Array:
    return _unit(generator.standard_normal((count, dim)))


class ReluDictionary:
    """Fixed lines, or with a generator fresh random ones at each step (arXiv:2407.17763)."""

    remedy = "raise directions or biases"  # once it is exhausted

    def __init__(
        self,
        form: ReluForm,
        lines: Array,
        biases: int,
        generator: np.random.Generator | None = None,
        refine: bool = False,
    ) -> None:
        self.lines, self.biases, self.generator, self.power = lines, biases, generator, form.power
        self.refine, self.span_size = refine, np.inf if generator else len(lines) * biases
        self.spans = form.equation.domain.spans
        self.kinks = self._kinks()
        # Along an axis, a kink in the middle of the cells would cut them all alike, and the rule's
        # errors would add up.
        self._axes = np.flatnonzero((np.abs(lines).max(axis=1) == 1) & (generator is None))
        has_middles = form.adapt and form.dim == 3 and biases - 1 == 2 * form.quadrature.cells
        self._stride = 2 if has_middles else 1

    def extents(self, lines: Array) -> tuple[Array, Array]:
        """The range of the kinks: up to three dimensions, that of w . x over the domain.

        Above, it reaches far beyond. There a network of any practical size is
        mostly a polynomial, and neurons with a distant kink build that with the fewest terms.
        """
        dim = lines.shape[1]
        if dim <= 3:
            return self.spans(lines)
        far = np.full(len(lines), dim**0.5 * (dim - 2) / 2)
        return -far, far

    def _kinks(self) -> Array:
        low, high = self.extents(self.lines)
        # ReLU has no slope at its kink, and Gauss points do lie on diagonals and faces.
        nudge = 1e-10 * (self.power == 1)
        return np.linspace(low - nudge, high + np.pi * nudge, self.biases, axis=1)

    def _along_axes(self, neurons: Neurons) -> Iterator[tuple[Array, Array, Array]]:
        """For each axis: its neurons' numbers, the nearest kinks' places, and the biases there."""
        for line in self._axes:
            signs, kinks = neurons.weights @ self.lines[line], self.kinks[line, :: self._stride]
            own = np.flatnonzero(np.abs(signs) == 1)
            places = np.abs(kinks + (signs * neurons.biases)[own, None]).argmin(axis=1)
            yield own, places, -signs[own] * kinks[places]

    def aligned(self, neurons: Neurons) -> Neurons:
        """With those along an axis moved to the nearest kink, which lies on the cells' edges."""
        biases = neurons.biases.copy()
        for own, _, nearest in self._along_axes(neurons):
            biases[own] = nearest
        return neurons._replace(biases=biases)

    def is_crowded(self, neurons: Neurons) -> bool:
        """Whether they take every kink over a stretch of an axis, and so want closer ones."""
        taken = [np.unique(places) for _, places, _ in self._along_axes(neurons)]
        return any((places[_CROWD:] - places[:-_CROWD] == _CROWD).any() for places in taken)

    def outsider(self, form: ReluForm, residual: Functional) -> Candidate | None:
        lines = random_lines(
            form.dim, _OUTSIDE_LINES if form.dim > 1 else 1, np.random.default_rng(1)
        )
        return next(ReluDictionary(form, lines, _OUTSIDE_KINKS).ranked(form, residual), None)

    def ranked(self, form: ReluForm, residual: Functional) -> Iterator[Candidate]:
        if self.generator is not None:
            self.lines = random_lines(form.dim, len(self.lines), self.generator)
            self.kinks = self._kinks()
        scores = form.scan(residual, self.lines, self.kinks)
        if self._stride == 2:
            scores[self._axes, :, 1::2] = 0
        for index in largest_first(np.abs(scores).ravel()):
            line, side, kink = np.unravel_index(index, scores.shape)
            sign = 1 - 2 * int(side)
            kinks = self.kinks[line]
            best = Candidate(sign * self.lines[line], -sign * kinks[kink], scores[line, side, kink])
            yield refined(best, form, residual, np.sort(sign * kinks)) if self.refine else best
