"""Tell, from the clues of `tracing`, which panels may hide a feature from a rule's points."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..geometry.cells import Cells, Panels
from ..geometry.grid import Grid
from ..geometry.quadrature import lattice
from .search import lowest
from .tracing import Clue, Function, Kind, Trace, distinct, trace

Array = np.ndarray
# A feature that these many panels an axis show plainly is left to the rule, which must then have
# at least three times as many points across the domain.
SURVEY_PANELS = {1: 64, 2: 16, 3: 6}
_RESOLVED = 8  # the most of a feature's widths that one panel may span
_DECAYED = 40  # exp(-40) is rounding
_INSET = 1e-7  # a jump along a panel's face is not in the panel
_MOST_PAIRED_LEVELS = 6
_MOST_PHASE = {1: 1e5, 2: 2000, 3: 200}  # across the domain; no rule could follow a faster wave
_PHASE_A_PANEL = 1.5  # within it, the probes see a periodic clue's zeros


@cache
def _probes(axes: int) -> Array:
    return lattice([np.array([_INSET, 0.5, 1 - _INSET])] * axes)


@cache
def _bernstein(axes: int) -> Array:
    """From a quadratic's values at the probes to coefficients that enclose it."""
    matrix: Array = np.ones((1, 1))
    for _ in range(axes):
        matrix = np.kron(matrix, [[1, 0, 0], [-0.5, 2, -0.5], [0, 0, 1]])
    return matrix


class Sight(NamedTuple):
    """What a watch sees in each of some panels."""

    is_hidden: Array  # a feature of finite width may lie between a rule's points
    is_singular: Array
    axis: Array  # the one to cut
    end: Array  # -1 or 1 if the feature hugs the lower or the upper end of that axis, else 0
    widths: Array  # how many of the feature's widths the panel spans; 0 far from it


@dataclass(eq=False)
class Watch:
    """One clue, near whose zeros there is a feature."""

    kind: Kind | None  # None: the values of an opaque function itself
    function: Function
    read: Callable[[Trace], Array]
    bounds: Array
    starts: Array  # points near its least values

    def values(self, points: Array) -> Array:
        return self.read(trace(self.function, points))

    @cached_property
    def pockets(self) -> tuple[Array, Array]:
        """Where a pole's clue levels out above zero, or a switch's below; and at what distance."""
        fold = np.abs if self.kind is Kind.POLE else np.asarray
        step = 1 / SURVEY_PANELS[len(self.bounds)]
        found = lowest(lambda points: fold(self.values(points)), self.starts, step, self.bounds)
        depths = found.values if self.kind is Kind.POLE else -found.values
        is_pocket = found.is_level & (depths > 0)
        return found.points[is_pocket], depths[is_pocket]

    @property
    def width(self) -> float:
        """The feature's width, in units of the clue; zero for a true singularity."""
        if self.kind is Kind.PHASE:
            return _PHASE_A_PANEL / _RESOLVED
        if self.kind not in (Kind.POLE, Kind.SWITCH):
            return 1.0
        _, depths = self.pockets
        return float(depths.min()) if len(depths) else 0.0

    def sight(self, values: Array, axes: int) -> Sight:
        """`values` are the clue's at the probes: (3^axes, panels)."""
        with np.errstate(invalid="ignore", over="ignore"):
            is_near, spread = _nearness(self.kind, values, axes)
        count = len(spread)
        width = self.width if is_near.any() else 1.0
        is_hidden = is_near & (spread > _RESOLVED * width) & (width > 0)
        is_singular = is_near & (self.kind is Kind.POLE) & (spread > _RESOLVED * width)
        axis, end = np.zeros((2, count), int)
        if (flagged := is_hidden | is_singular).any():
            axis[flagged], end[flagged] = _direction(self.kind, values[:, flagged], axes)
        widths = np.where(is_near & (width > 0), spread / (width or 1.0), 0)
        return Sight(is_hidden, is_singular, axis, end, widths)

    def is_real(self, cells: Cells, panels: Panels) -> bool:
        """Whether the feature is truly in some of these panels; a pole in a clue can mimic one."""
        if self.kind in (None, Kind.PHASE):
            return True
        sample = panels[:: max(1, len(panels) // 32)]
        probes = cells.points(sample.cell, cells.local(sample.placed(_probes(cells.axes))))
        probes = probes.reshape(len(sample), -1, len(self.bounds))
        boxes = np.stack([probes.min(axis=1), probes.max(axis=1)], axis=2)
        found = lowest(lambda x: np.abs(self.values(x)), probes.mean(axis=1), 0.5, boxes)
        return bool((found.values < _DECAYED * self.width).any())


def _nearness(kind: Kind | None, values: Array, axes: int) -> tuple[Array, Array]:
    """Whether the clue may come near zero in each panel, and how much it varies there."""
    least, most = np.fmin.reduce(values), np.fmax.reduce(values)
    hull = _bernstein(axes) @ values
    if kind is None:  # nothing points at a feature; one shows only where a probe falls on it
        bend = np.abs(hull - values).max(axis=0)
        return ~(bend <= 1), _RESOLVED * np.nan_to_num(bend, nan=1e9)
    low, high = np.fmin(least, hull.min(axis=0)), np.fmax(most, hull.max(axis=0))
    spread = high - low
    if kind is Kind.PHASE:
        return np.isfinite(spread), spread
    margin = spread / 2
    if kind is Kind.DECAY:
        bend = np.abs(hull - values).max(axis=0)
        margin = np.fmin(margin, _DECAYED + 4 * bend + 10 * _INSET * spread)
    distance = low if kind is Kind.SWITCH else np.maximum(low, -high)
    return distance < margin, spread


def _direction(kind: Kind | None, values: Array, axes: int) -> tuple[Array, Array]:
    cube = np.nan_to_num(values, posinf=1e300, neginf=-1e300).reshape(*[3] * axes, -1)
    changes, ends = [], []
    for axis in range(axes):
        lines = np.moveaxis(cube, axis, 0).reshape(3, -1, cube.shape[-1])
        if kind is None:
            changes.append(np.abs(lines[0] - 2 * lines[1] + lines[2]).mean(axis=0))
        else:
            changes.append(np.abs(np.diff(lines, axis=0)).sum(axis=0).mean(axis=0))
        first, middle, last = np.abs(lines).max(axis=1)
        ends.append((8 * last < middle).astype(int) - (8 * first < middle))
    chosen = np.argmax(changes, axis=0)
    end = np.array(ends)[chosen, np.arange(len(chosen))]
    return chosen, np.zeros_like(end) if kind in (None, Kind.PHASE) else end


@cache
def _survey_probes(dim: int) -> Array:
    """The probes of a grid of panels on the unit cube: (3^dim * panels, dim).

    The grid is a little uneven, so that no periodic clue looks constant on it.
    """
    edges = np.linspace(0, 1, SURVEY_PANELS[dim] + 1)
    edges[1:-1] += 0.1 * edges[1] * np.sin(np.arange(1, len(edges) - 1) ** 2)
    grid = Grid((edges,) * dim)
    points = grid.as_cells(np.arange(len(grid))).shared_points(_probes(dim))
    return points.reshape(len(grid), -1, dim).swapaxes(0, 1).reshape(-1, dim)


def _close_probes(dim: int, width: float) -> Array:
    """The same for as many panels of this width, at random places."""
    low = np.random.default_rng(0).uniform(0, 1 - width, (SURVEY_PANELS[dim] ** dim, dim))
    return (low + width * _probes(dim).T[:, None]).reshape(-1, dim)


def _phases(clues: dict[int, Clue], dim: int) -> dict[int, float]:
    """Of each wave among the survey's clues, how far it turns across the domain."""
    phases = {}
    for number, clue in clues.items():
        if clue.kind is Kind.PHASE:
            cubes = np.nan_to_num(clue.values, posinf=0, neginf=0).reshape(*[3] * dim, -1)
            spreads = [np.median(np.ptp(cubes, axis=axis)) for axis in range(dim)]
            phases[number] = min(float(max(spreads)) * SURVEY_PANELS[dim], _MOST_PHASE[dim])
    return phases


class Lookout:
    """The narrow features of some functions on a box. Smooth functions have no watches."""

    def __init__(self, functions: Sequence[Function], bounds: Array) -> None:
        self.bounds = bounds
        self.watches: list[Watch] = []
        self.levels: list[tuple[Function, Callable[[Trace], Array]]] = []  # of kinks and jumps
        self.phase = 0.0  # the fastest wave's, across the domain
        for function in functions:
            self._watch(function)

    def _watch(self, function: Function) -> None:
        bounds, dim, watched = self.bounds, len(self.bounds), len(self.watches)
        clues = self._survey(function, _survey_probes(dim))
        phases = _phases(clues, dim)
        fastest = max(phases.values(), default=0.0)
        self.phase = max(self.phase, fastest)
        repeats = any(c.is_periodic and c.kind is not Kind.PHASE for c in clues.values())
        if not repeats or not _RESOLVED < fastest < _MOST_PHASE[dim]:
            return
        if len(self.watches) == watched:  # the survey's probes may be too far apart
            levels = list(self.levels)
            self._survey(function, _close_probes(dim, _PHASE_A_PANEL / fastest))
            self.levels = levels
        if len(self.watches) > watched:
            for number in phases:
                self.watches.append(Watch(Kind.PHASE, function, _clue(number), bounds, bounds.T))

    def _survey(self, function: Function, unit: Array) -> dict[int, Clue]:
        """Watch the clues that come near zero about these probes. Returns all clues."""
        points = np.asfortranarray(self.bounds[:, 0] + unit * np.ptp(self.bounds, axis=1))
        traced = trace(function, points)
        clues = distinct(traced.clues)
        for kind, read in self._candidates(function, traced, clues):
            with np.errstate(invalid="ignore", over="ignore"):
                values = read(traced).reshape(3 ** len(self.bounds), -1)
                self._consider(kind, function, read, values, points)
        return clues

    def _candidates(
        self, function: Function, traced: Trace, clues: dict[int, Clue]
    ) -> Iterator[tuple[Kind | None, Callable[[Trace], Array]]]:
        if traced.is_opaque and np.isfinite(traced.outputs).any():
            for row, outputs in enumerate(traced.outputs.real):
                centres = outputs.reshape(3 ** len(self.bounds), -1)[3 ** len(self.bounds) // 2]
                if np.fmax.reduce(outputs) > np.fmin.reduce(outputs):
                    scale = np.nan_to_num(centres).std() / 8 + 1e-9 * np.nanmax(np.abs(outputs))
                    yield None, _output(row, scale or 1e-300)
        levels = []
        for number, clue in clues.items():
            if clue.kind is Kind.PHASE:
                continue
            finite = clue.values[np.isfinite(clue.values)]
            if clue.kind is Kind.SWITCH:
                levels.append(_clue(number, scale=np.ptp(finite)))
                continue
            yield clue.kind, _clue(number)
            if clue.kind is Kind.DECAY and _RESOLVED < finite.max() < 710:
                yield clue.kind, _clue(number, shift=finite.max())  # as in exp(x/w) / exp(1/w)
        self.levels += [(function, level) for level in levels]
        groups: list[tuple] = [(level,) for level in levels]
        if len(levels) <= _MOST_PAIRED_LEVELS:  # two may enclose a thin strip between them
            groups += itertools.combinations(levels, 2)
        for group in groups:
            for signs in itertools.product((1, -1), repeat=len(group)):
                yield Kind.SWITCH, _pocket(group, signs)

    def _consider(
        self,
        kind: Kind | None,
        function: Function,
        read: Callable[[Trace], Array],
        values: Array,
        points: Array,
    ) -> None:
        is_near, spread = _nearness(kind, values, len(self.bounds))
        if kind is Kind.SWITCH:
            is_plain = np.fmin.reduce(values, axis=None) < -np.nanmax(spread) / _RESOLVED
        elif kind is None:
            is_plain = is_near.mean() > 0.5  # a wave, which any rule sees
        else:
            is_plain = kind is not Kind.POLE and not (spread[is_near] > _RESOLVED).any()
        if is_plain or not is_near.any():
            return
        heights = np.nan_to_num(values if kind is Kind.SWITCH else np.abs(values), nan=np.inf)
        near = np.flatnonzero(is_near)
        near = near[np.argsort(heights[:, near].min(axis=0))][:: -(-len(near) // 12)]
        starts = points.reshape(*values.shape, -1)[heights[:, near].argmin(axis=0), near]
        self.watches.append(Watch(kind, function, read, self.bounds, starts))

    def look(self, cells: Cells, panels: Panels) -> tuple[Sight, Array]:
        """Each watch's sight, as arrays (watches, panels); and which panels a switch crosses."""
        functions = {id(watch.function): watch.function for watch in self.watches}
        functions |= {id(function): function for function, _ in self.levels}
        fields = np.zeros((len(Sight._fields), len(self.watches), len(panels)))
        is_crossed, start = np.zeros(len(panels), bool), 0
        for chunk in panels.chunks(2**16 // 3**cells.axes) if functions else ():
            part = slice(start, start + len(chunk))
            points = cells.points(chunk.cell, cells.local(chunk.placed(_probes(cells.axes))))
            traces = {key: trace(function, points) for key, function in functions.items()}
            for row, watch in enumerate(self.watches):
                values = watch.read(traces[id(watch.function)]).reshape(len(chunk), -1).T
                fields[:, row, part] = watch.sight(np.ascontiguousarray(values), cells.axes)
            for function, read in self.levels:
                values = read(traces[id(function)]).reshape(len(chunk), -1)
                is_crossed[part] |= (values < 0).any(axis=1) & (values > 0).any(axis=1)
            start = part.stop
        hidden, singular, axis, end, widths = fields
        return Sight(hidden > 0, singular > 0, axis.astype(int), end, widths), is_crossed

    def suspects(self, cells: Cells) -> Array:
        """The whole cells that a rule alone cannot be trusted on."""
        if not self.watches and not self.levels:
            return np.zeros(len(cells), bool)
        sight, is_crossed = self.look(cells, cells.whole())
        return (sight.is_hidden | sight.is_singular).any(axis=0) | is_crossed


def _clue(number: int, shift: float = 0.0, scale: float = 1.0) -> Callable[[Trace], Array]:
    def read(traced: Trace) -> Array:
        if number not in traced.clues:  # the function took another course at these points
            return np.full(traced.outputs.shape[1], np.nan)
        return (traced.clues[number].values - shift) / scale

    return read


def _output(row: int, scale: float) -> Callable[[Trace], Array]:
    return lambda traced: traced.outputs[row].real / scale


def _pocket(levels: tuple, signs: tuple[int, ...]) -> Callable[[Trace], Array]:
    """Negative just where every level has its given sign."""
    pairs = list(zip(levels, signs, strict=True))
    return lambda traced: np.max([-sign * level(traced) for level, sign in pairs], axis=0)
