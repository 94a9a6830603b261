"""Isolated outliers: single values far from what their neighbours imply.

A value's bend is its distance from the mean of its two neighbours. That is stationary for d up to
2, so outliers can be found before d is known.
"""

import numpy as np

from skroot._types import Block, Bools, Floats, Ints
from skroot.regression.series import (
    count_true,
    difference,
    extremes,
    mean,
    pick,
    row_medians,
    true_places,
)

# In robust standard deviations.
_LIMIT = 6.0
_MEDIAN_TO_DEVIATION = 1.4826
# No bend of this many times the mean bend, no outlier: that spares most series a median.
_WORTH_A_LOOK = 4.5
# A first or last value that leaps may have this many times less of a bend.
_END_ALLOWANCE = 3
# An outlier bends both neighbours by half as much the other way, and a shift of level only one.
_LEAST_ECHO = 0.2
# The scale is that of this many bends to each side, where those are larger than usual.
_NEARBY = 8
# A series that sits at its least or greatest value this often is one of sparse counts.
_SPARSE_SHARE = 1 / 3
_FEWEST_VALUES = 12


def find_outliers(packed: Block, counts: Ints, rounding: Floats) -> tuple[Ints, Ints]:
    """Return the series and the position of each outlier, in that order.

    Each series has its `counts` values at the front of its row.
    """
    none = np.zeros(0, np.int64)
    if packed.shape[1] < _FEWEST_VALUES or not len(suspects := _suspects(packed, counts, rounding)):
        return none, none
    marks = _mark(pick(packed, suspects), counts[suspects], rounding[suspects])
    members, positions = true_places(marks)
    return suspects[members], positions


def _suspects(packed: Block, counts: Ints, rounding: Floats) -> Ints:
    """Return the series that may have an outlier; most can be ruled out without a sort."""
    size = difference(difference(packed))
    np.abs(size, out=size)
    largest, typical = np.fmax.reduce(size, axis=1), mean(size)
    series, last = np.arange(len(size)), np.maximum(counts - 3, 0)
    at_an_end = np.fmax(size[:, 0], size[series, last])  # which shows only half of its size
    striking = np.fmax(largest, 2 * at_an_end) > _WORTH_A_LOOK * typical
    suspects = np.flatnonzero(striking & (counts >= _FEWEST_VALUES) & (largest > 8 * rounding))
    # Counting tells whether the median is small enough.
    boldest = np.fmax(largest, _END_ALLOWANCE * at_an_end)[suspects]
    small = count_true(size[suspects] < (boldest / _LIMIT / _MEDIAN_TO_DEVIATION)[:, None])
    return suspects[2 * small >= counts[suspects] - 2]


def is_sparse(packed: Block, counts: Ints) -> Bools:
    """Mark the series that keep returning to a floor, or a ceiling, where a leap is no flaw."""
    sparse = np.zeros(len(packed), bool)
    for bound in extremes(packed):
        at_bound = packed == bound[:, None]
        often = np.flatnonzero(count_true(at_bound) >= _SPARSE_SHARE * counts)
        spells = count_true(at_bound[often, 1:] & ~at_bound[often, :-1]) + at_bound[often, 0]
        sparse[often[spells > 1]] = True
    return sparse


def _mark(packed: Block, counts: Ints, rounding: Floats) -> Bools:
    bends = np.full(packed.shape, np.nan)
    np.divide(difference(difference(packed)), -2, out=bends[:, 1:-1])
    marks, size = np.zeros(packed.shape, bool), np.abs(bends)
    usual = _deviation(size, rounding)

    series, rows = true_places(size > _LIMIT * usual[:, None])
    own = bends[series, rows]
    # Beside an end one echo cannot be seen, and the other must do.
    echo = np.fmin(-bends[series, rows - 1] / own, -bends[series, rows + 1] / own)
    isolated = (echo > _LEAST_ECHO) & _stands_out(size, series, rows, np.abs(own))
    marks[series[isolated], rows[isolated]] = True
    del bends  # a long series has little room for copies

    for ends, inners in ((0 * counts, 0 * counts + 1), (counts - 1, counts - 2)):
        beside = np.arange(len(packed)), inners
        series = np.flatnonzero((size[beside] > _LIMIT / _END_ALLOWANCE * usual) & ~marks[beside])
        if not len(series):
            continue
        end, inner, own = ends[series], inners[series], np.arange(len(series))
        leaps = difference(pick(packed, series))
        leaps = np.abs(leaps - row_medians(leaps)[:, None])
        step = np.minimum(end, inner)
        bend, leap = size[series, inner], leaps[own, step]
        # Far from the line through the next two values; or from the next, and not on that line.
        off_line = (bend > _LIMIT * usual[series]) & _stands_out(size, series, inner, bend)
        off_level = leap > _LIMIT * _deviation(leaps, rounding[series])
        odd = off_line | (off_level & _stands_out(leaps, own, step, leap))
        marks[series[odd], end[odd]] = True
    return marks


def _deviation(size: Block, rounding: Floats) -> Floats:
    """Return a robust scale. Zeros are left out, or any move of a sticky series would be odd."""
    moving = np.where(size > 4 * rounding[:, None], size, np.nan)
    return _MEDIAN_TO_DEVIATION * row_medians(moving)


def _stands_out(size: Block, series: Ints, rows: Ints, own: Floats) -> Bools:
    """Compare with the sizes on both sides, so that a spell of large swings holds no outliers."""
    reach = np.arange(2, _NEARBY + 2)
    places = rows[:, None] + np.concatenate([-reach, reach])
    inside = (places >= 0) & (places < size.shape[1])
    nearby = np.where(inside, size[series[:, None], places * inside], np.nan)
    return own > _LIMIT * row_medians(nearby)
