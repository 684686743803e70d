"""Sums over chords. A chord is a sampled path of radiation, from a point of one cell to a point of another or to space.

On each cell a field is a sum of Legendre polynomials up to the second degree, each of which has a mean square of 1. A
chord of a given weight carries that weight times the difference between the field's values at its ends. No noise then
arises where the field is even.
"""

import math
from typing import TypeAlias

from enclosure.arrays import Floats, Ints, Records
from enclosure.kernels.jit import entry, inlined
from enclosure.kernels.records import Record, record_type
from enclosure.kernels.simd import WIDTH, SimdVector, load, put

Terms: TypeAlias = tuple[float, float, float, float, float, float]

TERMS = 6  # 1, u, v, uv, u^2 and v^2
SPACE = -1
_STEPS = 32767  # from the middle of a cell to its edge

# The cell at each end, the coordinates in it, and the bin of the heading at the start.
CHORD = record_type(cells=("i4", 2), places=("i2", (2, 2)), bin="u1")


@inlined
def terms_at(u: float, v: float) -> Terms:
    """Return the polynomials at coordinates from -1 to 1."""
    a, b = math.sqrt(3.0) * u, math.sqrt(3.0) * v
    return 1.0, a, b, a * b, math.sqrt(1.25) * (a * a - 1.0), math.sqrt(1.25) * (b * b - 1.0)


@inlined
def set_end(chord: Record, end: int, cell: int, u: float, v: float) -> None:
    """The coordinates are from 0 to 1."""
    chord.cells[end] = cell
    chord.places[end, 0] = int(2 * _STEPS * u + 0.5) - _STEPS
    chord.places[end, 1] = int(2 * _STEPS * v + 0.5) - _STEPS


@inlined
def _terms(chord: Record, end: int) -> Terms:
    return terms_at(chord.places[end, 0] * (1.0 / _STEPS), chord.places[end, 1] * (1.0 / _STEPS))


@inlined
def _value(fields: Floats, start: int, terms: Terms) -> SimdVector:
    value = load(fields, start)
    for term in range(1, TERMS):
        value = value + load(fields, start + term * WIDTH) * terms[term]
    return value


@inlined
def _add(sums: Floats, start: int, terms: Terms, amount: SimdVector) -> None:
    for term in range(TERMS):
        put(sums, start + term * WIDTH, load(sums, start + term * WIDTH) + amount * terms[term])


@entry
def carry(chords: Records, weights: Records, fields: Floats, lost: Floats) -> None:
    """Add to ``lost`` what the chords take from each term, for several fields at once.

    Both arrays have the shape (cells + 1, TERMS + 1, WIDTH). Their first row is space, where the fields are 0. The last
    term is a further field that is even within each cell.
    """
    even = TERMS * WIDTH
    for index in range(len(chords)):
        chord, weight = chords[index], weights[index]
        here, there = (chord.cells[0] + 1) * (even + WIDTH), (chord.cells[1] + 1) * (even + WIDTH)
        near, far = _terms(chord, 0), _terms(chord, 1)
        flow = (_value(fields, here, near) - _value(fields, there, far)) * weight
        _add(lost, here, near, flow)
        _add(lost, there, far, 0.0 - flow)
        flow = (load(fields, here + even) - load(fields, there + even)) * weight
        put(lost, here + even, load(lost, here + even) + flow)
        put(lost, there + even, load(lost, there + even) - flow)


@inlined
def _in_lanes(terms: Terms, scratch: Floats) -> SimdVector:
    for term in range(TERMS):
        scratch[term] = terms[term]
    return load(scratch, 0)


@entry
def assemble(chords: Records, weights: Records, first: int, own: Floats, between: Floats, scratch: Floats) -> None:
    """Add up the products of the terms at the ends of chords, which start on the cells from ``first`` on.

    ``own`` (cells + 1, TERMS, WIDTH) gets those of each end with itself, and ``between`` (starting cells, cells + 1,
    TERMS, WIDTH) those of the two ends. Space comes before the cells.
    """
    block = TERMS * WIDTH
    for index in range(len(chords)):
        chord, weight = chords[index], weights[index]
        here, there = chord.cells[0] + 1, chord.cells[1] + 1
        near, far = _terms(chord, 0), _terms(chord, 1)
        from_near, from_far = _in_lanes(near, scratch[0]) * weight, _in_lanes(far, scratch[1]) * weight
        _add(own, here * block, near, from_near)
        _add(own, there * block, far, from_far)
        _add(between, ((here - 1 - first) * len(own) + there) * block, near, from_far)


@entry
def sum_by_pair(chords: Records, weights: Records, label: Ints, sums: Floats) -> None:
    """Add up the weights and their squares, by the labels of the two cells. The last ``label`` is that of space."""
    for index in range(len(chords)):
        chord, weight = chords[index], float(weights[index])
        here, there = label[chord.cells[0]], label[chord.cells[1]]
        sums[0, here, there] += weight
        sums[1, here, there] += weight * weight


@entry
def scale_by_pair(chords: Records, weights: Records, label: Ints, scales: Floats, scaled: Records) -> None:
    for index in range(len(chords)):
        chord = chords[index]
        scaled[index] = weights[index] * scales[label[chord.cells[0]], label[chord.cells[1]]]


@entry
def sum_by_target(chords: Records, weights: Records, label: Ints, sums: Floats) -> None:
    """Add up the weighted terms at each end, by its cell and the label of the other end, and last the squared weights.

    ``sums`` has the shape (cells + 1, labels, TERMS + 1), and space is last in it and in ``label``.
    """
    for index in range(len(chords)):
        chord, weight = chords[index], float(weights[index])
        for end in range(2):
            row, terms = sums[chord.cells[end], label[chord.cells[1 - end]]], _terms(chord, end)
            for term in range(TERMS):
                row[term] += weight * terms[term]
            row[TERMS] += weight * weight


@entry
def sum_squares(chords: Records, weights: Records, fields: Floats, squares: Floats, scratch: Floats) -> None:
    """Add up by starting cell and bin the squares of what chords carry of the first field, times the others' drops.

    ``fields`` is as for ``carry``.
    """
    row = (TERMS + 1) * WIDTH
    for index in range(len(chords)):
        chord = chords[index]
        near = _value(fields, (chord.cells[0] + 1) * row, _terms(chord, 0))
        drops = near - _value(fields, (chord.cells[1] + 1) * row, _terms(chord, 1))
        put(scratch, 0, drops * drops)
        others = 0.0
        for lane in range(1, WIDTH):
            others += scratch[lane]
        squares[chord.cells[0], chord.bin] += float(weights[index]) ** 2 * scratch[0] * others
