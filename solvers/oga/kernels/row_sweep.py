"""Compiled sweeps over a tensor grid in 2D or 3D, row by row.

Along a row (the first axis) a neuron is one polynomial in x, switched on from some node. So a
network is a running sum of coefficients, and a pairing is a look-up in running sums of moments:
O(nodes + neurons) a row. A jet (u, u_x, u_y, u_z), or a density, is one vector of four.

With z = w_y y + w_z z + b, the jet of (w_x x + z)^k is the sum over j of
z^(k - j) * expansion[j] * powers[j], where powers[j] = (x^j, x^(j-1), x^(j-1), x^(j-1)).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .compiling import claim, helper, kernel, share
from .neurons import Neurons
from .simd import load, splat, store

Array = np.ndarray
APPLY, PAIR, GRAM = range(3)
_CHUNKS = 16  # fixed, so that results do not depend on the number of threads
_FRACTION = 36  # bits


class Rows(NamedTuple):
    lookup: Array  # see `node_index`
    powers: Array  # (nodes, k + 1, 4)
    offsets: Array  # (rows, 2): the other coordinates
    starts: Array  # where each row begins in a field
    stride: int  # how far apart its nodes are there


class RowForm(NamedTuple):
    """(A grad u, grad v) + (c u, v) at the nodes, quadrature weights included."""

    columns: Array  # (1 or points, 3, 4): the columns of A, each with a zero in front
    stiffness: Array  # (rows, nodes): the scalar factor of A
    mass: Array  # (rows, nodes)


@kernel
def line_tables(weights: Array, power: int, along: int) -> tuple[Array, Array]:
    """For each direction its expansion (k + 1, 4), and (-1 / w_x, w_y, w_z, w_x >= 0).

    Here x is the axis `along` which the rows run, and y and z are the others.
    """
    expansions, shapes = np.zeros((len(weights), power + 1, 4)), np.zeros((len(weights), 4))
    for n in range(len(weights)):
        slope, term = weights[n, along], 1.0
        for j in range(power + 1):
            expansions[n, j, 0] = term
            if j < power:
                for axis in range(weights.shape[1]):
                    expansions[n, j + 1, axis + 1] = term * (power - j) * weights[n, axis]
            term *= slope * (power - j) / (j + 1)
        shapes[n, 0] = -1 / (max(slope, 1e-30) if slope >= 0 else min(slope, -1e-30))
        for axis in range(1, weights.shape[1]):
            shapes[n, axis] = weights[n, axis - (axis <= along)]
        shapes[n, 3] = slope >= 0
    return expansions, shapes


def buckets(nodes: Array) -> int:
    """How many equal buckets of [-1, 1] keep the nodes apart."""
    return int(2.5 / max(np.diff(nodes).min(initial=1), 1e-15)) + 1


def node_index(nodes: Array) -> Array:
    """A table that finds the first node after x with no search and no branch.

    In fixed point, x plus its bucket's entry carries into the next node number just where x
    passes the one node that the bucket may hold.
    """
    count = buckets(nodes)
    positions = ((nodes + 1) * (count << _FRACTION) / 2).astype(np.int64)
    starts = np.arange(count + 1) << _FRACTION
    first = np.searchsorted(positions, starts)
    threshold = np.minimum(np.append(positions, 2**62)[first], starts + (1 << _FRACTION))
    return ((first + 1) << _FRACTION) - threshold


def rows_along(axes: Sequence[Array], along: int, power: int) -> Rows:
    """The rows of the grid with these nodes. In a field, the first axis varies fastest."""
    nodes, others = axes[along], [*axes[:along], *axes[along + 1 :]]
    powers = np.zeros((len(nodes), power + 1, 4))
    powers[:, :, 0] = np.vander(nodes, power + 1, increasing=True)
    powers[:, 1:, 1:] = powers[:, :-1, :1]
    shape = [len(axis) for axis in (*axes[1:], axes[0])]
    places = np.moveaxis(np.arange(np.prod(shape)).reshape(shape), -1, 0)
    starts = places.take(0, along).ravel()
    offsets = np.zeros((len(starts), 2))
    for column, grid in enumerate(np.meshgrid(*others, indexing="ij")):
        offsets[:, column] = grid.ravel()
    order, stride = np.argsort(starts), places.strides[along] // places.itemsize
    return Rows(node_index(nodes), powers, offsets[order], starts[order], stride)


@helper
def first_after(rows: Rows, x: float) -> int:
    half = float((len(rows.lookup) - 1) << (_FRACTION - 1))
    position = int(min(max(x * half + half, 0.0), 2 * half))
    return (position + rows.lookup[np.uint64(position >> _FRACTION)]) >> _FRACTION


@helper
def _fill_jets(
    rows: Rows,
    row: int,
    expansions: Array,
    shapes: Array,
    biases: Array,
    factors: Array,
    table: Array,
    jets: Array,
    degrees: tuple,
) -> bool:
    """The network's jets along a row; False if they are all zero. Leaves `table` zeroed."""
    count, terms, is_active = len(jets), len(degrees), False
    for n in range(len(factors)):
        if factors[n] == 0:
            continue
        z = biases[n] + shapes[n, 1] * rows.offsets[row, 0] + shapes[n, 2] * rows.offsets[row, 1]
        node, rising = first_after(rows, z * shapes[n, 0]), shapes[n, 3] > 0
        if node == (count if rising else 0):
            continue
        is_active = True
        start, end = (node, count) if rising else (0, node)
        factor = factors[n]
        for j in range(terms - 1, -1, -1):
            term = load(expansions, n * terms + j) * splat(factor)
            store(table, start * terms + j, load(table, start * terms + j) + term)
            if end < count:
                store(table, end * terms + j, load(table, end * terms + j) - term)
            factor *= z
    if is_active:
        zero = splat(0.0)
        a = b = c = d = e = zero
        for i in range(count):
            at = i * terms
            a, b = a + load(table, at), b + load(table, at + 1)
            jet = a * load(rows.powers, at) + b * load(rows.powers, at + 1)
            if terms > 2:
                c = c + load(table, at + 2)
                jet = jet + c * load(rows.powers, at + 2)
            if terms > 3:
                d = d + load(table, at + 3)
                jet = jet + d * load(rows.powers, at + 3)
            if terms > 4:
                e = e + load(table, at + 4)
                jet = jet + e * load(rows.powers, at + 4)
            store(jets, i, jet)
        for at in range(count * terms):
            store(table, at, zero)
    return is_active


@helper
def _apply_form(form: RowForm, row: int, unit: Array, jets: Array, out: Array, add: bool) -> None:
    count, stride = len(jets), 3 * (len(form.columns) > 1)
    first_lane = load(unit, 0)
    for i in range(count):
        jet, at = load(jets, i), stride * (row * count + i)
        flux = (
            load(form.columns, at) * splat(jets[i, 1])
            + load(form.columns, at + 1) * splat(jets[i, 2])
            + load(form.columns, at + 2) * splat(jets[i, 3])
        )
        density = flux * splat(form.stiffness[row, i]) + first_lane * jet * splat(form.mass[row, i])
        store(out, i, load(out, i) + density if add else density)


@helper
def fill_moments(rows: Rows, density: Array, start: int, moments: Array, degrees: tuple) -> None:
    """moments[i, j] = the sum of density * powers[j] over the nodes from i on."""
    terms = len(degrees)
    a = b = c = d = e = splat(0.0)
    for i in range(len(rows.powers) - 1, -1, -1):
        here, at = load(density, start + i * rows.stride), i * terms
        a, b = a + here * load(rows.powers, at), b + here * load(rows.powers, at + 1)
        store(moments, at, a)
        store(moments, at + 1, b)
        if terms > 2:
            c = c + here * load(rows.powers, at + 2)
            store(moments, at + 2, c)
        if terms > 3:
            d = d + here * load(rows.powers, at + 3)
            store(moments, at + 3, d)
        if terms > 4:
            e = e + here * load(rows.powers, at + 4)
            store(moments, at + 4, e)


@helper
def _add_pairings(
    rows: Rows,
    row: int,
    expansions: Array,
    shapes: Array,
    biases: Array,
    moments: Array,
    out: Array,
    degrees: tuple,
) -> None:
    count, terms = len(rows.powers), len(degrees)
    for n in range(len(biases)):
        z = biases[n] + shapes[n, 1] * rows.offsets[row, 0] + shapes[n, 2] * rows.offsets[row, 1]
        node = first_after(rows, z * shapes[n, 0])
        start, end = (node, count) if shapes[n, 3] > 0 else (0, node)
        if start == end:
            continue
        total = splat(0.0)
        for j in range(terms):
            moment = load(moments, start * terms + j) - load(moments, end * terms + j)
            total = total * splat(z) + load(expansions, n * terms + j) * moment
        store(out, n, load(out, n) + total)


@kernel
def _sweep_chunks(
    counter: Array,
    mode: int,
    rows: Rows,
    form: RowForm,
    expansions: Array,
    shapes: Array,
    biases: Array,
    factors: Array,
    field: Array,
    degrees: tuple,
    partial: Array,
) -> None:
    count, terms = len(rows.powers), len(degrees)
    table, moments = np.zeros((count + 1, terms, 4)), np.zeros((count + 1, terms, 4))
    jets, unit = np.zeros((1, count, 4))[0], np.zeros((1, 1, 4))
    unit[0, 0, 0] = 1
    while True:
        chunk = claim(counter)
        if chunk >= _CHUNKS:
            break
        # Neighbouring rows take the same branches, which the processor then predicts.
        for row in range(chunk * len(field) // _CHUNKS, (chunk + 1) * len(field) // _CHUNKS):
            density = jets if mode == GRAM else field[row]
            if mode != PAIR:
                if not _fill_jets(
                    rows, row, expansions, shapes, biases, factors, table, jets, degrees
                ):
                    continue
                _apply_form(form, row, unit, jets, density, mode == APPLY)
            if mode != APPLY:
                fill_moments(rows, density, 0, moments, degrees)
                _add_pairings(
                    rows, row, expansions, shapes, biases, moments, partial[chunk], degrees
                )


def sweep(
    mode: int, rows: Rows, form: RowForm, neurons: Neurons, factors: Array, field: Array
) -> Array:
    """One pass over the grid, for u = sum(factors * neurons).

    APPLY adds the density of a(u, .) to `field`. PAIR pairs `field` with each neuron, and GRAM
    the density of a(u, .). Returns (neurons, 4): the value's share, then each derivative's.
    """
    partial = np.zeros((_CHUNKS, len(factors), 4))
    expansions, shapes = line_tables(neurons.weights, neurons.power, 0)
    task = (rows, form, expansions, shapes, neurons.biases, factors, field)
    work = len(rows.offsets) * (2 * len(rows.powers) + 2 * len(factors))
    share(_sweep_chunks, _CHUNKS, work, mode, *task, degrees_up_to(neurons.power), partial)
    return partial.sum(axis=0)


def degrees_up_to(power: int) -> tuple[int, ...]:
    """A tuple's length is part of its type, so each power gets its loops unrolled."""
    return tuple(range(power + 1))
